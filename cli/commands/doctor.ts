import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../src/domain/errors.js';
import type { RedisAddress } from '../../src/domain/redis-url.js';
import { loadEnvironment, parseSettings, type Settings } from '../../src/settings/settings.js';
import { useEmbeddedRedis } from '../../src/store/embedded/server.js';
import { Inspection } from '../../src/store/redis/inspection.js';
import { environmentWithDevSecrets } from '../dev-secrets.js';
import { type Finding, failed, ok } from '../doctor/finding.js';
import { checkMasters, checkStore } from '../doctor/redis-checks.js';
import { checkSecrets, checkTokens, checkVariables } from '../doctor/settings-checks.js';
import { CommandError } from '../failure.js';
import { counted, harmless, note, paint, printResult } from '../output/terminal.js';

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
  } finally {
    inspection.close();
  }
}

async function* examineEmbedded(settings: Settings): AsyncIterable<Finding> {
  if (!existsSync(join(settings.dataDir, 'redis'))) {
    yield ok(
      'redis',
      `WEBHOOK_REDIS_URL is not set. The first start creates an embedded Redis in ${settings.dataDir}.`,
    );
    return;
  }
  const embedded = await useEmbeddedRedis(settings.dataDir, note);
  try {
    yield* examineRedis({ kind: 'socket', path: embedded.socketPath }, settings);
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
    yield* [ok(check, 'Every value is valid.'), checkSecrets(own, settings), ...checkTokens(settings)];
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
