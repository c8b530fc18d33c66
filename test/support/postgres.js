import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePort, until } from './wait.js';

const DEBIAN = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
const binaries = [
  ...versions.map((version) => join(DEBIAN, version, 'bin')),
  ...process.env.PATH.split(delimiter),
].find((folder) => existsSync(join(folder, 'initdb')) && existsSync(join(folder, 'postgres')));

export const hasPostgres = binaries !== undefined;
/** Options for `t.test` that leave a suite out, and say so, where there is no server to start. */
export const needsPostgres = { skip: !hasPostgres && 'left out: PostgreSQL is not installed' };
export const POSTGRES_PASSWORD = 'pg-password-7Qx';

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return {};
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: idOf('-u'), gid: idOf('-g') };
}

/** The server and its children, each of which leads a process group of its own. */
function familyOf({ pid }) {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=']).toString().trim().split('\n');
  const pairs = lines.map((line) => line.trim().split(/\s+/).map(Number));
  return [pid, ...pairs.filter(([, parent]) => parent === pid).map(([child]) => child)];
}

function signalFamily(server, signal) {
  // Stopped first, so that it starts no child that would be missed.
  server.kill('SIGSTOP');
  for (const pid of familyOf(server).reverse()) {
    try {
      process.kill(pid, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}

const running = new Set();
// A test that crashes never reaches its teardown.
process.on('exit', () => {
  for (const server of running) signalFamily(server, 'SIGKILL');
});

/**
 * Starts a real PostgreSQL on loopback. `settings` override the server's. It does not sync unless they say
 * `fsync: 'on'`: what a killed process has written is still in the system's cache.
 */
export async function startPostgres(t, { settings = {} } = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'hooklane-postgres-'));
  const user = unprivileged();
  if (user.uid) await chown(dir, user.uid, user.gid);
  const options = { ...user, cwd: dir, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
  const data = join(dir, 'data');
  const port = await freePort();
  let server;

  async function start() {
    const all = { port, listen_addresses: '127.0.0.1', unix_socket_directories: '', fsync: 'off', ...settings };
    const args = Object.entries(all).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    let log = '';
    // The memory of a killed server is in use until the last of its children has gone.
    await until(
      async () => {
        if (!running.has(server)) {
          const started = spawn(join(binaries, 'postgres'), ['-D', data, ...args], options);
          server = started;
          running.add(started);
          started.on('close', () => running.delete(started));
          started.stderr.on('data', (chunk) => {
            log += chunk;
          });
        }
        return /ready to accept connections/.test(log);
      },
      { timeout: 60_000, label: 'PostgreSQL to start' },
    ).catch((error) => Promise.reject(new Error(`${error.message}:\n${log.slice(-2000)}`)));
  }

  async function end(how) {
    if (!running.has(server)) return;
    const closed = once(server, 'close');
    how();
    await closed;
  }

  t.teardown(async () => {
    // Unlike a kill, this frees the server's shared memory.
    await end(() => {
      signalFamily(server, 'SIGCONT');
      server.kill('SIGQUIT');
    });
    await rm(dir, { recursive: true, force: true });
  });

  await writeFile(join(dir, 'password'), POSTGRES_PASSWORD);
  const initArgs = [
    '-D',
    data,
    '-U',
    'hooklane',
    '-E',
    'UTF8',
    '-A',
    'scram-sha-256',
    '--pwfile=password',
    '--no-sync',
  ];
  await promisify(execFile)(join(binaries, 'initdb'), initArgs, options);
  await start();

  const urlOf = (database) => `postgres://hooklane:${POSTGRES_PASSWORD}@127.0.0.1:${port}/${database}`;
  async function query(sql, url = urlOf('postgres')) {
    const client = new pg.Client(url);
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }
  let databases = 0;
  return {
    url: urlOf('postgres'),
    port,
    get pid() {
      return server.pid;
    },
    start,
    kill: () => end(() => signalFamily(server, 'SIGKILL')),
    /** It then takes connections and answers nothing. */
    freeze: () => signalFamily(server, 'SIGSTOP'),
    thaw: () => signalFamily(server, 'SIGCONT'),
    query,
    /** Gives the URL of a new, empty database. */
    async createDatabase() {
      const name = `archive_${++databases}`;
      await query(`CREATE DATABASE ${name}`);
      return urlOf(name);
    },
  };
}
