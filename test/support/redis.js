import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { findRedisBinary } from '../../dist/src/store/embedded/binary.js';
import { freePort, until } from './wait.js';

// Redis's own word, not a reply on the port: that holds with a password or TLS, and cannot come from another server.
const READY = /ready to accept connections|Sentinel ID is/i;

const running = new Set();
// A test that crashes never reaches its teardown.
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/**
 * Starts a real Redis on loopback, without persistence unless `args` ask for it. `args` override the defaults, but
 * must leave the log on stdout. With `--requirepass`, `url` and `client` carry the password.
 */
export async function startRedis(t, { args = [], port } = {}) {
  const { command, env } = await findRedisBinary((message) => console.error(message));
  const dir = await mkdtemp(join(tmpdir(), 'hooklane-redis-'));
  let chosenPort = port ?? (await freePort());
  let child;
  let client;

  async function launch() {
    if (running.has(child)) throw new Error('This Redis is already running');
    const defaults = ['--port', chosenPort, '--bind', '127.0.0.1', '--save', '', '--appendonly', 'no'];
    const started = spawn(command, [...defaults, ...args].map(String), { cwd: dir, env });
    child = started;
    running.add(started);
    let log = '';
    const collect = (chunk) => {
      log += chunk;
    };
    started.stdout.on('data', collect);
    started.stderr.on('data', collect);
    started.on('close', () => running.delete(started));
    await until(() => READY.test(log) || !running.has(started), { label: 'Redis to start' });
    if (!running.has(started)) throw new Error(`Redis did not start:\n${log}`);
  }

  async function kill(signal = 'SIGKILL') {
    if (!running.has(child)) return;
    const closed = once(child, 'close');
    child.kill(signal);
    await closed;
  }

  t.teardown(async () => {
    client?.disconnect();
    await kill();
    await rm(dir, { recursive: true, force: true });
  });

  for (;;) {
    try {
      await launch();
      break;
    } catch (error) {
      // Another test can take the port between our finding it and Redis binding it.
      if (port || args.includes('--port') || !error.message.includes('Address already in use')) throw error;
      chosenPort = await freePort();
    }
  }

  const password = lastValue(args, '--requirepass');
  const servedPort = Number(lastValue(args, '--port') ?? chosenPort);
  const url = `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${servedPort}`;
  client = new Redis(url, { retryStrategy: () => 50, maxRetriesPerRequest: 200, disconnectTimeout: 0 });
  client.on('error', () => {});

  return {
    url,
    port: servedPort,
    dir,
    client,
    get pid() {
      return child.pid;
    },
    kill,
    start: launch,
  };
}

function lastValue(args, name) {
  return args.includes(name) ? args[args.lastIndexOf(name) + 1] : undefined;
}
