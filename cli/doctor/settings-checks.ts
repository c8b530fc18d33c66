import { messageOf } from '../../src/domain/errors.js';
import { schema } from '../../src/settings/schema.js';
import { type Environment, parseSettings, type Role, requireFor, type Settings } from '../../src/settings/settings.js';
import { idleSettings, shadowedSettings, unknownVariables } from '../../src/settings/slips.js';
import { type Finding, failed, ok, warning } from './finding.js';

const TOKEN_SETTINGS = ['registrationTokens', 'triggerTokens', 'adminTokens', 'manageTokens'] as const;
const SHORT_TOKEN_LENGTH = 16;

export function checkVariables(env: Environment): Finding[] {
  const slips = [...shadowedSettings(process.env), ...unknownVariables(env)];
  return slips.length > 0
    ? slips.map((slip) => warning('variables', slip))
    : [ok('variables', 'No variable is unknown or misspelt.')];
}

export function checkValues(settings: Settings): Finding[] {
  const slips = idleSettings(settings);
  return slips.length > 0 ? slips.map((slip) => warning('settings', slip)) : [ok('settings', 'Every value is valid.')];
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
