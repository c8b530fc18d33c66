// Settings that are accepted, and probably do not do what was meant.
import { closest, distance } from 'fastest-levenshtein';
import type { Logger } from '../domain/logger.js';
import { type Settings, schema } from './schema.js';
import type { Setting } from './setting.js';
import { type Environment, isServiceLink } from './settings.js';

const KNOWN = Object.values<Setting<unknown>>(schema).flatMap(({ variable, secret }) =>
  secret ? [variable, `${variable}_FILE`] : [variable],
);
/** The command line's own. */
const CLIENT_VARIABLE = /^HOOKLANE_(URL|TOKEN|ACCOUNT|SECRET|\w+_(TOKEN|SECRET))$/;

/** Also finds a slip in the prefix itself, such as WEBHOOKS_PORT or HOOKLANE_PORT. */
export function unknownVariables(env: Environment): string[] {
  return Object.keys(env).flatMap((name) => {
    const meant = name.toUpperCase().replace(/^HOOKLANE_/, 'WEBHOOK_');
    if (KNOWN.includes(name) || (CLIENT_VARIABLE.test(name) && !KNOWN.includes(meant))) return [];
    const nearest = closest(meant, KNOWN);
    const isNear = distance(meant, nearest) <= (meant.startsWith('WEBHOOK_') ? 4 : 2);
    if (!isNear && !/^WEBHOOK_/i.test(name)) return [];
    return `${name} is not a setting, and is ignored.${isNear ? ` Did you mean ${nearest}?` : ''}`;
  });
}

/** `env` is the process's own, from which `loadEnvironment` leaves these out. */
export function shadowedSettings(env: Environment): string[] {
  return KNOWN.filter((name) => isServiceLink(name, env[name])).map(
    (name) =>
      `${name} is ignored: it holds the address of a Kubernetes Service of that name, not a port. ` +
      'Set it yourself, or set enableServiceLinks: false for the pod.',
  );
}

/** Settings that take effect only beside another. */
export function idleSettings(settings: Settings): string[] {
  const { redis, registration } = settings;
  const needs: [name: keyof Settings, isMet: boolean, need: string][] = [
    ['redisCa', redis !== undefined && 'tls' in redis && redis.tls, 'a WEBHOOK_REDIS_URL that starts with rediss'],
    ['oidcIssuer', registration === 'oidc', 'WEBHOOK_REGISTRATION=oidc'],
    ['mailFrom', settings.smtpUrl !== undefined, 'WEBHOOK_SMTP_URL'],
  ];
  return needs
    .filter(([name, isMet]) => settings[name] !== undefined && !isMet)
    .map(([name, , need]) => `${schema[name].variable} has no effect without ${need}.`);
}

/** For a process that is Hooklane alone. In an application's, other variables may well start with WEBHOOK_. */
export function warnOfSlips(env: Environment, settings: Settings, log: Logger): void {
  for (const slip of [...shadowedSettings(process.env), ...unknownVariables(env), ...idleSettings(settings)])
    log.warn({}, slip);
}
