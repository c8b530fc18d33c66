import { existsSync, readFileSync, statSync } from 'node:fs';
import { messageOf, Problem, SetupError } from '../domain/errors.js';
import { toUtf8 } from '../domain/text-encoding.js';
import { parseEnvFile } from './env-file.js';
import { type Settings, schema } from './schema.js';
import type { Setting } from './setting.js';

export type { Settings };
export type Environment = Record<string, string | undefined>;
export type Role = 'api' | 'worker';

export function readTextFile(path: string, name: string): string {
  try {
    return toUtf8(readFileSync(path)).toString();
  } catch (error) {
    throw new SetupError(`${name} cannot be read: ${messageOf(error).split('. ')[0]}.`, { cause: error });
  }
}

/** A comment saved in a legacy code page does no harm, so bad bytes are refused only where a setting holds them. */
function envFileText(path: string): string {
  try {
    return readTextFile(path, path);
  } catch (error) {
    const bytes = error instanceof SetupError && error.cause instanceof Problem ? readFileSync(path) : undefined;
    if (!bytes || bytes.includes(0)) throw error;
    return bytes.toString();
  }
}

function isSetting(name: string): boolean {
  return Object.values(schema).some(({ variable }) => name === variable || name === `${variable}_FILE`);
}

/** A line that would be misread stops start-up, unless it is for another program or `overrides` sets its variable. */
export function readEnvFile(path: string, overrides: Environment = {}): Environment {
  if (!existsSync(path) || statSync(path).isDirectory()) return {};
  const { values, faults } = parseEnvFile(envFileText(path));
  const used = faults.filter(({ variable }) => isSetting(variable) && !overrides[variable]?.trim());
  if (used.length > 0) throw new SetupError(used.map(({ message }) => `${path}, ${message}`).join('\n'));
  return values;
}

/** Later layers win. An empty value is unset, and `NAME` and `NAME_FILE` override each other. */
export function layered(...layers: Environment[]): Environment {
  const merged: Environment = {};
  for (const layer of layers) {
    const given = Object.entries(layer).filter(([, value]) => value?.trim());
    for (const [name] of given) delete merged[name.endsWith('_FILE') ? name.slice(0, -5) : `${name}_FILE`];
    Object.assign(merged, Object.fromEntries(given));
  }
  return merged;
}

/** For a Service named `webhook`, Kubernetes gives every pod WEBHOOK_PORT=tcp://10.0.0.1:80 and others like it. */
export function isServiceLink(name: string, value = ''): boolean {
  if (name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value)) return true;
  return /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP|SCTP)(_\w+)?)$/.test(name);
}

/** The process's environment over the `.env` of the working folder. */
export function loadEnvironment(): Environment {
  const own = Object.fromEntries(Object.entries(process.env).filter(([name, value]) => !isServiceLink(name, value)));
  return layered(readEnvFile('.env', own), own);
}

function textOf({ variable, secret }: Setting<unknown>, env: Environment): string | undefined {
  const direct = env[variable]?.trim();
  const path = secret && env[`${variable}_FILE`]?.trim();
  if (direct && path) throw new SetupError(`${variable} and ${variable}_FILE are both set. Keep one of them.`);
  return (path ? readTextFile(path, `${variable}_FILE`).trim() : direct) || undefined;
}

function valueFor(setting: Setting<unknown>, env: Environment): unknown {
  const text = textOf(setting, env) ?? setting.default;
  if (text === undefined) return undefined;
  const value = setting.parser.read(text);
  if (value !== undefined) return value;
  const found = setting.secret ? '' : `, not ${JSON.stringify(text)}`;
  throw new SetupError(`${setting.variable} must be ${setting.parser.expects}${found}.`);
}

/** Parses every setting, and names all the wrong ones at once. */
export function parseSettings(env: Environment): Settings {
  const faults: string[] = [];
  const settings: Record<string, unknown> = {};
  for (const [name, setting] of Object.entries(schema)) {
    try {
      settings[name] = valueFor(setting, env);
    } catch (error) {
      faults.push(messageOf(error));
    }
  }
  if (faults.length > 0) throw new SetupError(faults.join('\n'));
  return settings as Settings;
}

/** Refuses settings that lack what the roles need. */
export function requireFor(roles: Role[], settings: Settings): void {
  const needed: (keyof Settings)[] = ['encryptionKeys'];
  if (roles.includes('api')) {
    // A backend with the manage token triggers and creates accounts with it.
    if (!settings.manageTokens) needed.push('triggerTokens');
    if (!settings.manageTokens && settings.registration === 'token') needed.push('registrationTokens');
    if (settings.registration === 'oidc') needed.push('oidcIssuer', 'oidcAudience');
  }
  if (roles.includes('worker') && settings.smtpUrl) needed.push('mailFrom');
  const missing = needed.filter((name) => settings[name] === undefined).map((name) => schema[name].variable);
  if (missing.length > 0) {
    throw new SetupError(
      `These settings are needed and not set: ${missing.join(', ')}.\n` +
        'Make each token or key with `openssl rand -base64 32`. For a first try, `hooklane dev` generates them.',
    );
  }
}
