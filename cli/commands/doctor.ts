import { messageOf } from '../../src/domain/errors.js';
import type { RedisAddress } from '../../src/domain/redis-url.js';
import { loadEnvironment, parseSettings, type Settings } from '../../src/settings/settings.js';
import { hasRedisFolder } from '../../src/store/embedded/folder.js';
import type { Announce } from '../../src/store/embedded/process.js';
import { useEmbeddedRedis } from '../../src/store/embedded/server.js';
import { Inspection } from '../../src/store/redis/inspection.js';
import { environmentWithDevSecrets } from '../dev-secrets.js';
import { checkArchive } from '../doctor/archive-checks.js';
import { type Finding, failed, ok, warning } from '../doctor/finding.js';
import { checkNewDataFolder } from '../doctor/folder-check.js';
import { checkIssuer } from '../doctor/issuer-check.js';
import { checkMasters, checkStore } from '../doctor/redis-checks.js';
import { checkSecrets, checkTokens, checkValues, checkVariables } from '../doctor/settings-checks.js';
import { CommandError } from '../failure.js';
import { counted, harmless, note, paint, printResult } from '../output/terminal.js';

const NO_STORE = { id: undefined, through: 0, failure: undefined, storeId: undefined, oldestEventTime: undefined };
const COLOURS = { ok: 'green', warning: 'yellow', failed: 'red' } as const;

async function* examineRedis(address: RedisAddress, settings: Settings): AsyncIterable<Finding> {
  const inspection = await Inspection.open({ address, ca: settings.redisCa });
  try {
    yield ok('redis', settings.redis ? 'It answers.' : `Embedded, in ${settings.dataDir}.`);
    yield* checkMasters(await inspection.masters(), settings);
    yield await inspection.store(settings.encryptionKeys ?? []).then(
      (store) => checkStore(store, settings),
      (error: unknown) => failed('store', messageOf(error)),
    );
    yield await checkArchive(settings, await inspection.handover());
  } finally {
    inspection.close();
  }
}

async function* examineEmbedded(settings: Settings): AsyncIterable<Finding> {
  if (!hasRedisFolder(settings.dataDir)) {
    yield checkNewDataFolder(settings.dataDir);
    yield await checkArchive(settings, NO_STORE);
    return;
  }
  const losses: string[] = [];
  const announce: Announce = (message, level) => (level === 'warn' ? losses.push(message) : note(message));
  const embedded = await useEmbeddedRedis(settings.dataDir, announce, settings.redisMaxMemory);
  try {
    yield* examineRedis({ kind: 'socket', path: embedded.socketPath }, settings);
    yield* losses.map((loss) => warning('persistence', loss));
  } finally {
    await embedded.release();
  }
}

/** A fault that leaves nothing further to look at is the last finding. */
async function* examine(): AsyncIterable<Finding> {
  let check = 'settings';
  try {
    const own = loadEnvironment();
    yield* checkVariables(own);
    const settings = parseSettings(environmentWithDevSecrets());
    yield* [...checkValues(settings), checkSecrets(own, settings), ...checkTokens(settings)];
    const { registration, oidcIssuer, oidcJwksUrl } = settings;
    if (registration === 'oidc' && oidcIssuer && !oidcJwksUrl) yield await checkIssuer(oidcIssuer);
    check = 'redis';
    yield* settings.redis ? examineRedis(settings.redis, settings) : examineEmbedded(settings);
  } catch (error) {
    for (const line of messageOf(error).split('\n')) yield failed(check, line);
  }
}

function lineOf({ check, status, detail }: Finding): string {
  return `${paint(COLOURS[status], status.padEnd(7))}  ${check.padEnd(11)}  ${harmless(detail)}`;
}

export async function doctor(options: { json?: boolean; strict?: boolean }): Promise<void> {
  const findings: Finding[] = [];
  for await (const finding of examine()) findings.push(finding);
  printResult(options, findings, () => findings.map(lineOf).join('\n'));

  const faults = findings.filter(({ status }) => (options.strict ? status !== 'ok' : status === 'failed'));
  if (faults.length > 0) throw new CommandError(`${counted(faults.length, 'check')} did not pass.`);
}
