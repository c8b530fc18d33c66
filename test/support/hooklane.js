import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { pino } from 'pino';
import { startService } from '../../dist/cli/service.js';
import { parseSettings } from '../../dist/src/settings/settings.js';
import { REPLY_TIMEOUT_MS } from '../../dist/src/store/redis/connection.js';
import { apiAt, TOKENS } from './client.js';
import { startRedis } from './redis.js';
import { until } from './wait.js';

export const BIN = fileURLToPath(new URL('../../bin/hooklane.cjs', import.meta.url));

export const TEST_ENV = {
  WEBHOOK_PORT: '0',
  WEBHOOK_WORKER_PORT: '0',
  WEBHOOK_REGISTRATION_TOKEN: TOKENS.registration,
  WEBHOOK_TRIGGER_TOKEN: TOKENS.trigger,
  WEBHOOK_ADMIN_TOKEN: TOKENS.admin,
  WEBHOOK_MANAGE_TOKEN: TOKENS.manage,
  WEBHOOK_ENCRYPTION_KEY: Buffer.alloc(32, 7).toString('base64'),
  WEBHOOK_ALLOW_NETWORKS: '127.0.0.0/8',
};

// The API answers 503 when a reply from Redis takes 1.5 s. On a busy machine that would fail any test at any call, so
// in `startInProcess` and `startProcesses` it waits as long as a worker does.
const REAL_REPLY_TIMEOUT_MS = REPLY_TIMEOUT_MS.prompt;
REPLY_TIMEOUT_MS.prompt = REPLY_TIMEOUT_MS.steady;
const preload = `data:text/javascript,${encodeURIComponent(`
  import { REPLY_TIMEOUT_MS } from ${JSON.stringify(new URL('../../dist/src/store/redis/connection.js', import.meta.url))};
  REPLY_TIMEOUT_MS.prompt = REPLY_TIMEOUT_MS.steady;
`)}`;
/** Node's arguments that do the same in another process. */
export const PATIENT_API = ['--import', preload];

/** For a test file that is about that timeout. It holds for the whole file, and must come before the first start. */
export function useRealReplyTimeout() {
  REPLY_TIMEOUT_MS.prompt = REAL_REPLY_TIMEOUT_MS;
}

/**
 * Runs `hooklane <args>` with only the given settings. It is killed at teardown if it is still running.
 * `output()` is all it has printed, `exited` gives its exit code, and `ready()` the URL that it serves.
 */
export function runCommand(t, args, env = {}, { cwd = tmpdir(), bin = BIN, nodeArgs = [] } = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(WEBHOOK_|HOOKLANE_|TAP|_TAP|NODE_OPTIONS)/.test(name),
  );
  // tap forces its loaders on every child through NODE_OPTIONS. Hooklane must run as users run it.
  const child = spawn('env', ['-u', 'NODE_OPTIONS', process.execPath, ...nodeArgs, bin, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
  });
  const command = { child, stdout: '', stderr: '', output: () => command.stdout + command.stderr };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      command[stream] += text;
    });
  }
  command.exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  command.kill = (signal = 'SIGKILL') => {
    child.kill(signal);
    return command.exited;
  };
  command.ready = async () => {
    const found = () => /"url":"([^"]+)","msg":"ready"/.exec(command.stdout)?.[1];
    await until(() => found() || child.exitCode !== null, { timeout: 60_000, label: `hooklane ${args[0]} to start` });
    if (!found()) throw new Error(`hooklane ${args[0]} did not start: ${command.output()}`);
    command.url = found();
    return command.url;
  };
  t.teardown(() => command.kill());
  return command;
}

/** One API process and some worker processes, on a Redis of their own unless `redis` or `env` names one. */
export async function startProcesses(t, { env = {}, workers = 2, redis } = {}) {
  redis ??= env.WEBHOOK_REDIS_URL ? undefined : await startRedis(t);
  const fullEnv = { ...TEST_ENV, WEBHOOK_REDIS_URL: redis?.url, ...env };
  const all = [];
  async function start(role, overrides) {
    const isPatient = role !== 'worker' && REPLY_TIMEOUT_MS.prompt !== REAL_REPLY_TIMEOUT_MS;
    const nodeArgs = isPatient ? PATIENT_API : [];
    const command = runCommand(t, [role], { ...fullEnv, ...overrides }, { nodeArgs });
    all.push(command);
    await command.ready();
    return command;
  }
  const [api, ...workerProcesses] = await Promise.all([
    start('api'),
    ...Array.from({ length: workers }, () => start('worker')),
  ]);
  const logs = () => all.map((command) => command.output()).join('');
  return { ...apiAt(api.url), redis, env: fullEnv, api, workers: workerProcesses, start, logs };
}

/** The same service inside the test's process: quicker to start, and names resolve through a stub. */
export async function startInProcess(t, { env = {}, roles = ['api', 'worker'], redis, resolver } = {}) {
  redis ??= await startRedis(t);
  const fullEnv = { ...TEST_ENV, WEBHOOK_REDIS_URL: redis.url, ...env };
  const settings = parseSettings(fullEnv);
  const lines = [];
  const log = pino({ level: settings.logLevel }, { write: (line) => lines.push(line) });
  const noNames = () => Promise.reject(Object.assign(new Error('not found'), { code: 'ENOTFOUND' }));
  const service = await startService(roles, settings, log, resolver ?? noNames);
  let stopped;
  const stop = () => {
    stopped ??= service.stop();
    return stopped;
  };
  t.teardown(stop);
  return {
    ...apiAt(service.url),
    redis,
    env: fullEnv,
    store: service.services.store,
    stop,
    logs: () => lines.join(''),
  };
}
