import { setFlagsFromString } from 'node:v8';
import { pino } from 'pino';
import { loadEnvironment, parseSettings, type Role } from '../../src/settings/settings.js';
import { warnOfSlips } from '../../src/settings/slips.js';
import { harmless } from '../output/terminal.js';
import { startService, stopOnSignal } from '../service.js';

export async function serve(roles: Role[]): Promise<void> {
  // V8 lets a small heap grow fourfold between collections, and the payloads that its garbage holds stay with it.
  // An API's memory is mostly request bodies, for which more frequent collections would cost a third of its time.
  if (!roles.includes('api')) setFlagsFromString('--heap-growing-percent=50');
  const env = loadEnvironment();
  const settings = parseSettings(env);
  // JSON leaves some control characters as they are, and a log is often read in a terminal.
  const log = pino({ level: settings.logLevel, hooks: { streamWrite: (line) => `${harmless(line.trimEnd())}\n` } });
  warnOfSlips(env, settings, log);
  stopOnSignal(await startService(roles, settings, log));
}
