import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { type Network, parseNetwork } from '../domain/address-policy.js';
import { parseStatusRange } from '../domain/attempt-rules.js';
import { percentDecoded } from '../domain/callback-url.js';
import { parseRedisUrl, type RedisAddress } from '../domain/redis-url.js';
import { toUtf8 } from '../domain/text-encoding.js';
import { parseDuration, parseSize } from '../domain/units.js';

/** Reads a setting's text. `read` gives undefined for a wrong value, and `expects` then says what is right. */
export interface Parser<T> {
  expects: string;
  read(text: string): T | undefined;
}

// The lookahead leaves `smtp://host:25?name=a@b` alone, whose @ is in the query.
const URL_WITH_LOGIN = /^(\w+:\/\/)(?![^@]*:\d+\/?\?[\w.]+=)([^:/?#]*):(.*)@([^@]+)$/;

function within(value: number | undefined, min: number, max: number): number | undefined {
  return value !== undefined && value >= min && value <= max ? value : undefined;
}

export const text: Parser<string> = { expects: 'text', read: (value) => value };

export function matching(pattern: RegExp, expects: string): Parser<string> {
  return { expects, read: (value) => (pattern.test(value) ? value : undefined) };
}

export function integer(min: number, max: number): Parser<number> {
  return {
    expects: `a whole number from ${min} to ${max}`,
    read: (value) => (/^\d+$/.test(value) ? within(Number(value), min, max) : undefined),
  };
}

export function duration(min: string, max: string): Parser<number> {
  return {
    expects: `a duration such as 250ms, 5s, 2m, 1h or 7d, from ${min} to ${max}`,
    read: (value) => within(parseDuration(value), parseDuration(min) ?? 0, parseDuration(max) ?? 0),
  };
}

export function size(min: string, max: string): Parser<number> {
  return {
    expects: `a size such as 512kb or 1mb, from ${min} to ${max}`,
    read: (value) => within(parseSize(value), parseSize(min) ?? 0, parseSize(max) ?? 0),
  };
}

/** Only the spellings that Redis reads too, since Compose hands it the text. */
export const redisSize: Parser<number> = {
  expects: 'a whole size such as 512mb or 2gb, of 8mb or more, or 0 for no limit',
  read(value) {
    if (value === '0') return 0;
    return /^\d+([kmg]?b)?$/i.test(value) ? within(parseSize(value), 8 * 1024 ** 2, Infinity) : undefined;
  },
};

export function oneOf<const T extends string>(...choices: T[]): Parser<T> {
  return {
    expects: `one of ${choices.join(', ')}`,
    read: (value) => choices.find((choice) => choice === value.toLowerCase()),
  };
}

export function listOf<T>(item: Parser<T>): Parser<T[]> {
  return {
    expects: `${item.expects}, or several separated by commas`,
    read(value) {
      const parts = value.split(/[,\n]/).map((part) => part.trim());
      const items = parts.filter(Boolean).map((part) => item.read(part));
      return items.length > 0 && !items.includes(undefined) ? (items as T[]) : undefined;
    },
  };
}

export function url(...protocols: string[]): Parser<string> {
  return {
    expects: `a URL that starts with ${protocols.map((protocol) => `${protocol}://`).join(' or ')}`,
    read: (value) => (URL.canParse(value) && protocols.some((p) => value.startsWith(`${p}://`)) ? value : undefined),
  };
}

/** As in a Redis URL, the login runs to the last @, so a password with `#`, `/` or a lone `%` needs no escaping. */
export function urlWithLogin(...protocols: string[]): Parser<string> {
  const plain = url(...protocols);
  const escaped = (part: string): string => encodeURIComponent(percentDecoded(part));
  return {
    expects: plain.expects,
    read(value) {
      const [, scheme, user = '', password = '', rest] = URL_WITH_LOGIN.exec(value) ?? [];
      return plain.read(scheme ? `${scheme}${escaped(user)}:${escaped(password)}@${rest}` : value);
    },
  };
}

export const host: Parser<string> = {
  expects: 'an IP address or a host name',
  read: (value) => (isIP(value) || /^[\w.-]+$/.test(value) ? value : undefined),
};

export const retention: Parser<number> = {
  expects: 'a duration such as 12h or 7d, of 1s or more, or "forever"',
  read: (value) => (value.toLowerCase() === 'forever' ? Infinity : within(parseDuration(value), 1000, Infinity)),
};

export const statusRange: Parser<[number, number]> = {
  expects: 'a status code from 200 to 599 or a range such as 200-299',
  read: parseStatusRange,
};

export const encryptionKey: Parser<Buffer> = {
  expects: '32 bytes in base64 (make one with: openssl rand -base64 32)',
  read: (value) => (/^[\w+/-]{43}=?$/.test(value) ? Buffer.from(value, 'base64') : undefined),
};

export const network: Parser<Network> = { expects: 'a CIDR such as 10.0.0.0/8 or fd00::/8', read: parseNetwork };

export const redisUrl: Parser<RedisAddress> = {
  expects:
    'redis://host:port/db, rediss://host:port, redis+sentinel://host:port,host:port/name or redis+cluster://host:port,host:port',
  read: parseRedisUrl,
};

export const certificateFile: Parser<string> = {
  expects: 'the path of a readable file of PEM certificates',
  read(path) {
    try {
      const pem = toUtf8(readFileSync(path)).toString();
      new X509Certificate(pem);
      return pem;
    } catch {
      return undefined;
    }
  },
};
