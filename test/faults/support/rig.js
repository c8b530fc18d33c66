import { pino } from 'pino';
import { openStore } from '../../../dist/src/services.js';
import { parseSettings } from '../../../dist/src/settings/settings.js';
import { apiAt } from '../../support/client.js';
import { PATIENT_API, runCommand, TEST_ENV } from '../../support/hooklane.js';
import { freePort } from '../../support/wait.js';
import { startLedger } from './ledger.js';

/** Refused requests come again at once, so that a test need not wait out the default schedule. */
export const QUICK_RETRIES = { WEBHOOK_RETRY_SCHEDULE: Array(12).fill('50ms').join(), WEBHOOK_MAX_FAILURES: '1000' };

/**
 * Real processes that can be replaced, a ledger, and a store of the test's own through which to look into Redis.
 * The API keeps its port over restarts. `bin` runs another copy of Hooklane as the workers. A `patient` API does
 * not answer 503 to a short stall.
 */
export async function startRig(t, settings, { workers = 2, bin, patient = false, origins } = {}) {
  const env = { ...TEST_ENV, WEBHOOK_PORT: String(await freePort()), ...settings };
  const nodeArgs = patient ? PATIENT_API : [];
  const commands = [];
  async function start(role, overrides) {
    const command = runCommand(t, [role], { ...env, ...overrides }, role === 'worker' ? { bin } : { nodeArgs });
    commands.push(command);
    await command.ready();
    return command;
  }
  const [ledger, { store, close }, api, ...started] = await Promise.all([
    startLedger(t, origins),
    openStore(parseSettings(env), pino({ level: 'silent' })),
    start('api'),
    ...Array.from({ length: workers }, () => start('worker')),
  ]);
  t.teardown(close);
  return {
    hooklane: apiAt(api.url),
    ledger,
    store,
    api,
    workers: started,
    start,
    /** Processes that ended with a failure of their own, as opposed to a signal. */
    crashes: () => commands.filter(({ child }) => child.exitCode > 0).map((command) => command.output()),
  };
}
