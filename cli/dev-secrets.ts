import { join } from 'node:path';
import { type Environment, layered, loadEnvironment, parseSettings, readEnvFile } from '../src/settings/settings.js';

/** Where `hooklane dev` keeps the secrets that it generates, in the format of `.env`. */
export function devSecretsPath(dataDir: string): string {
  return join(dataDir, 'dev.env');
}

/** The environment over what `hooklane dev` has generated, so that one-off commands work beside it with no set-up. */
export function environmentWithDevSecrets(): Environment {
  const env = loadEnvironment();
  return layered(readEnvFile(devSecretsPath(parseSettings({ WEBHOOK_DATA_DIR: env.WEBHOOK_DATA_DIR }).dataDir)), env);
}
