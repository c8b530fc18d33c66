import { closest, distance } from 'fastest-levenshtein';
import { messageOf } from '../../src/domain/errors.js';
import { schema } from '../../src/settings/schema.js';
import type { Setting } from '../../src/settings/setting.js';
import { type Environment, parseSettings, type Role, requireFor, type Settings } from '../../src/settings/settings.js';
import { type Finding, failed, ok, warning } from './finding.js';

const TOKEN_SETTINGS = ['registrationTokens', 'triggerTokens', 'adminTokens'] as const;
const SHORT_TOKEN_LENGTH = 16;
const KNOWN = Object.values<Setting<unknown>>(schema).flatMap(({ variable, secret }) =>
  secret ? [variable, `${variable}_FILE`] : [variable],
);

/** Also finds a slip in the prefix itself, such as WEBHOOKS_PORT or HOOKLANE_PORT. */
export function checkVariables(env: Environment): Finding[] {
  const findings = Object.keys(env).flatMap((name) => {
    const meant = name.toUpperCase().replace(/^HOOKLANE_(?!URL$|TOKEN$|SECRET$)/, 'WEBHOOK_');
    const nearest = closest(meant, KNOWN);
    const isNear = distance(meant, nearest) <= (meant.startsWith('WEBHOOK_') ? 4 : 2);
    if (KNOWN.includes(name) || !(isNear || /^WEBHOOK_/i.test(name))) return [];
    return warning(
      'variables',
      `${name} is not a setting, and is ignored.${isNear ? ` Did you mean ${nearest}?` : ''}`,
    );
  });
  return findings.length > 0 ? findings : [ok('variables', 'No variable is unknown or misspelt.')];
}

function lackFor(roles: Role[], settings: Settings): string | undefined {
  try {
    requireFor(roles, settings);
    return undefined;
  } catch (error) {
    return messageOf(error).split('\n')[0];
  }
}

/** `own` is without what `hooklane dev` has generated, which `serve`, `api` and `worker` do not read. */
export function checkSecrets(own: Environment, withDevSecrets: Settings): Finding {
  const lack = lackFor(['api', 'worker'], parseSettings(own));
  if (!lack) return ok('secrets', 'All that `serve` needs is set.');
  if (!lackFor(['api', 'worker'], withDevSecrets))
    return warning('secrets', `${lack} Only \`hooklane dev\` starts, with those that it generated.`);
  if (!lackFor(['worker'], parseSettings(own))) return warning('secrets', `${lack} Only \`hooklane worker\` starts.`);
  return failed('secrets', `${lack} For a first try, \`hooklane dev\` generates secrets.`);
}

export function checkTokens(settings: Settings): Finding[] {
  const findings = TOKEN_SETTINGS.flatMap((name, index) => {
    const tokens = settings[name] ?? [];
    const { variable } = schema[name];
    const shared = TOKEN_SETTINGS.slice(index + 1)
      .filter((other) => settings[other]?.some((token) => tokens.includes(token)))
      .map((other) => `${variable} and ${schema[other].variable} share a token, so its holder has both roles.`);
    const short = `${variable} has a token of under ${SHORT_TOKEN_LENGTH} characters. Make one with \`openssl rand -base64 32\`.`;
    return [
      ...shared.map((detail) => failed('tokens', detail)),
      ...(tokens.some((token) => token.length < SHORT_TOKEN_LENGTH) ? [warning('tokens', short)] : []),
    ];
  });
  return findings.length > 0 ? findings : [ok('tokens', 'No token is short or serves two roles.')];
}
