import { percentDecoded } from './callback-url.js';

export interface RedisNode {
  host: string;
  port: number;
}

interface Login {
  tls: boolean;
  username?: string;
  password?: string;
}

export type RedisAddress =
  | { kind: 'socket'; path: string }
  | (Login & { kind: 'single'; node: RedisNode; db: number })
  | (Login & { kind: 'sentinel'; nodes: RedisNode[]; name: string; db: number; sentinelLogin: Omit<Login, 'tls'> })
  | (Login & { kind: 'cluster'; nodes: RedisNode[] });

// The login runs to the last @, so a password needs no escaping unless it holds a % followed by two hex digits.
const REDIS_URL = /^redis(s)?(?:\+(sentinel|cluster))?:\/\/(?:(.*)@)?([^/?@]+)(?:\/([^?@]*))?(?:\?([^@]*))?$/is;

function parseNode(text: string, defaultPort: number): RedisNode | undefined {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text.trim()) ?? [];
  const node = { host: bracketed ?? plain ?? '', port: Number(port ?? defaultPort) };
  return node.host && node.port > 0 && node.port < 65_536 ? node : undefined;
}

function parseLogin(text: string): Omit<Login, 'tls'> {
  const colon = text.indexOf(':');
  const username = percentDecoded(text.slice(0, Math.max(colon, 0)));
  const password = percentDecoded(text.slice(colon + 1));
  return { ...(username ? { username } : {}), ...(password ? { password } : {}) };
}

export function parseRedisUrl(text: string): RedisAddress | undefined {
  const [matched, tls, topology, loginText = '', hosts = '', path = '', queryText] = REDIS_URL.exec(text) ?? [];
  const kind = topology?.toLowerCase();
  const nodes = hosts.split(',').map((host) => parseNode(host, kind === 'sentinel' ? 26_379 : 6379));
  if (!matched || !nodes.every((node) => node !== undefined)) return undefined;
  const login = { tls: Boolean(tls), ...parseLogin(loginText) };

  if (kind === 'sentinel') {
    const [, name, db = '0'] = /^([^/]+)(?:\/(\d+))?\/?$/.exec(path) ?? [];
    const query = new URLSearchParams(queryText?.replaceAll('+', '%2B'));
    const { sentinel_username: username, sentinel_password: password, ...unknown } = Object.fromEntries(query);
    if (!name || Object.keys(unknown).length > 0) return undefined;
    return { ...login, kind, nodes, name: percentDecoded(name), db: Number(db), sentinelLogin: { username, password } };
  }
  if (queryText) return undefined;
  if (kind === 'cluster') return /^0?$/.test(path) ? { ...login, kind, nodes } : undefined;
  const [node, another] = nodes;
  return node && !another && /^\d*$/.test(path) ? { ...login, kind: 'single', node, db: Number(path) } : undefined;
}
