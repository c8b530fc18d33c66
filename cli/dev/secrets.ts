import { randomBytes } from 'node:crypto';
import { appendFileSync, chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, SetupError } from '../../src/domain/errors.js';
import { newSecret } from '../../src/domain/signature.js';
import { schema } from '../../src/settings/schema.js';
import { type Environment, readEnvFile, type Settings } from '../../src/settings/settings.js';
import { devSecretsPath } from '../dev-secrets.js';

/** Signs the deliveries of the banner's subscription. It is kept, so that the lines outlive a restart. */
export const DEMO_SECRET = 'DEMO_SIGNING_SECRET';

const newToken = (role: string) => (): string => `${role}_${randomBytes(16).toString('hex')}`;

const MAKERS = {
  registrationTokens: newToken('registration'),
  triggerTokens: newToken('trigger'),
  adminTokens: newToken('admin'),
  manageTokens: newToken('manage'),
  encryptionKeys: () => randomBytes(32).toString('base64'),
};

function keep(dataDir: string, secrets: Environment): void {
  // The folder is often inside someone's repository.
  if (mkdirSync(dataDir, { recursive: true, mode: 0o700 })) writeFileSync(join(dataDir, '.gitignore'), '*\n');
  const lines = Object.entries(secrets).map(([name, value]) => `${name}=${value}\n`);
  // Only ever appended to: losing the key would lose every subscription.
  appendFileSync(devSecretsPath(dataDir), lines.length > 0 ? `\n${lines.join('')}` : '', { mode: 0o600 });
  chmodSync(devSecretsPath(dataDir), 0o600);
}

/** The secrets that the user's settings lack, by variable: those kept from an earlier run, or else new ones. */
export function generatedSecrets(given: Settings): Environment {
  const missing = (Object.keys(MAKERS) as (keyof typeof MAKERS)[])
    .filter((name) => given[name] === undefined && (name !== 'registrationTokens' || given.registration === 'token'))
    .map((name): [string, () => string] => [schema[name].variable, MAKERS[name]]);
  missing.push([DEMO_SECRET, newSecret]);

  const path = devSecretsPath(given.dataDir);
  const before = readEnvFile(path);
  const fresh = missing.filter(([name]) => !before[name]).map(([name, make]) => [name, make()]);
  try {
    keep(given.dataDir, Object.fromEntries(fresh));
  } catch (error) {
    throw new SetupError(
      `${path} cannot be written (${messageOf(error)}). WEBHOOK_DATA_DIR must be a writable folder.`,
    );
  }
  const kept = readEnvFile(path);
  return Object.fromEntries(missing.map(([name]) => [name, kept[name]]));
}
