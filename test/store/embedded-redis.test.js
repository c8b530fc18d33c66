import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { appendFile, mkdir, mkdtemp, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { Redis } from 'ioredis';
import t from 'tap';
import { SetupError } from '../../dist/src/domain/errors.js';
import { findRedisBinary } from '../../dist/src/store/embedded/binary.js';
import { causeOfEnd } from '../../dist/src/store/embedded/diagnosis.js';
import { useEmbeddedRedis } from '../../dist/src/store/embedded/server.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/wait.js';

const binary = await findRedisBinary();
const moduleUrl = (name) => JSON.stringify(new URL(`../../dist/src/store/embedded/${name}.js`, import.meta.url));

// Stands in for Hooklane: prints its socket and announcements, and releases Redis when its input ends.
const USER = `
  import { useEmbeddedRedis } from ${moduleUrl('server')};
  process.on('SIGINT', () => console.log('interrupted'));
  const redis = await useEmbeddedRedis(process.argv[1], console.log);
  console.log('socket ' + redis.socketPath);
  process.stdin.on('end', redis.release).resume();
`;

/** A data folder and the means to use it. Whatever a test leaves running is ended with it. */
async function scene(t, name = 'data') {
  const root = await mkdtemp(join(tmpdir(), 'hooklane-'));
  const dataDir = join(root, name);
  const file = (path) => join(dataDir, 'redis', path);
  const children = [];
  const clients = [];
  t.teardown(async () => {
    for (const client of clients) client.disconnect();
    for (const { child } of children) child.kill('SIGKILL');
    await Promise.all(children.map(({ exited }) => exited));
    if (existsSync(file('redis.sock'))) await (await useEmbeddedRedis(dataDir, () => {})).release();
    await rm(root, { recursive: true, force: true });
  });

  function launch(env = {}) {
    const child = spawn(process.execPath, ['--input-type=module', '-e', USER, dataDir], {
      env: { ...process.env, NODE_OPTIONS: '', ...env },
      stdio: ['pipe', 'pipe', 'inherit'],
      detached: true,
    });
    const exited = once(child, 'exit');
    children.push({ child, exited });
    const lines = [];
    createInterface(child.stdout).on('line', (line) => lines.push(line));
    const says = (pattern) => until(() => lines.find((line) => pattern.test(line)), { label: `${pattern}` });
    return {
      pid: child.pid,
      lines,
      says,
      async attached() {
        this.socketPath = (await says(/^socket /)).slice('socket '.length);
        this.client = new Redis({ path: this.socketPath, retryStrategy: () => 20, maxRetriesPerRequest: null });
        this.client.on('error', () => {});
        clients.push(this.client);
        return this;
      },
      async release() {
        this.client.disconnect();
        child.stdin.end();
        t.equal((await exited)[0], 0, 'the process exits cleanly');
      },
      async kill() {
        this.client?.disconnect();
        child.kill('SIGKILL');
        await exited;
      },
    };
  }

  /** Puts a shell script first on the PATH under Redis's name. In it, `redis` runs the real one. */
  async function wrapRedis(script) {
    const bin = await mkdtemp(join(root, 'bin-'));
    const prelude = `#!/bin/sh
      redis() { export LD_LIBRARY_PATH='${binary.env.LD_LIBRARY_PATH ?? ''}'; exec '${binary.command}' "$@"; }
      [ "$1" = --version ] && redis --version`;
    await writeFile(join(bin, 'redis-server'), `${prelude}\n${script}\n`, { mode: 0o755 });
    return { PATH: bin + delimiter + process.env.PATH };
  }

  return { root, dataDir, file, launch, wrapRedis, attach: (env) => launch(env).attached() };
}

async function redisPid({ client }) {
  return Number(/process_id:(\d+)/.exec(await client.info('server'))[1]);
}

t.test('starts a durable, private Redis whose data outlives it', async (t) => {
  const { attach, dataDir, file } = await scene(t);
  const first = await attach();
  const expected = { port: '0', appendonly: 'yes', appendfsync: 'always', 'maxmemory-policy': 'noeviction' };
  for (const [name, value] of Object.entries(expected)) {
    t.same(Object.values(await first.client.config('GET', name)).at(-1), value, name);
  }
  for (const folder of [dataDir, file('.')]) t.equal((await stat(folder)).mode & 0o777, 0o700);
  await first.client.set('kept', 'yes');
  await first.release();
  t.notOk(existsSync(file('redis.sock')), 'Redis has shut down cleanly');
  t.equal(await (await attach()).client.get('kept'), 'yes');
});

t.test('processes that start at once share one Redis, and the last one out stops it', async (t) => {
  const { attach, file, wrapRedis } = await scene(t);
  const env = await wrapRedis('echo started >> starts; redis "$@"');
  const [last, ...others] = await Promise.all(Array.from({ length: 6 }, () => attach(env)));
  await Promise.all(others.map((user) => user.release()));
  t.equal(await last.client.ping(), 'PONG');
  await last.release();
  t.equal(readFileSync(file('starts'), 'utf8'), 'started\n');
  t.notOk(existsSync(file('redis.sock')));
});

t.test('processes that leave at once do not leave Redis behind', async (t) => {
  const { attach, file } = await scene(t);
  const users = await Promise.all([attach(), attach(), attach()]);
  await Promise.all(users.map((user) => user.release()));
  t.notOk(existsSync(file('redis.sock')));
});

t.test('a restart after kill -9 adopts the Redis and later stops it', async (t) => {
  const { attach, file } = await scene(t);
  const killed = await attach();
  const pid = await redisPid(killed);
  await killed.kill();
  const restarted = await attach();
  t.equal(await redisPid(restarted), pid);
  await restarted.release();
  t.notOk(existsSync(file('redis.sock')));
});

t.test('a Redis that does not listen yet is adopted when its starter is killed', async (t) => {
  const { launch, file, wrapRedis } = await scene(t);
  // The wrapper outlasts its parent, then gives the next process time to start a rival.
  const env = await wrapRedis('echo started >> starts; while kill -0 $PPID; do sleep 0.1; done; sleep 1; redis "$@"');
  const starter = launch(env);
  await until(() => existsSync(file('starts')), { label: 'the launch' });
  const next = launch(env);
  await starter.kill();
  t.equal(await (await next.attached()).client.ping(), 'PONG');
  t.equal(readFileSync(file('starts'), 'utf8'), 'started\n');
});

t.test('a killed Redis is started again, once, by processes that only attached to it', async (t) => {
  const { attach, file, wrapRedis } = await scene(t);
  const env = await wrapRedis('echo started >> starts; redis "$@"');
  const starter = await attach(env);
  const [one, other] = await Promise.all([attach(env), attach(env)]);
  await starter.client.set('kept', 'yes');
  await starter.release();
  const pid = await redisPid(one);
  process.kill(pid, 'SIGKILL');
  await until(async () => (await redisPid(one)) !== pid, { label: 'a new Redis' });
  t.equal(await other.client.get('kept'), 'yes');
  await Promise.all([one.release(), other.release()]);
  t.equal(readFileSync(file('starts'), 'utf8'), 'started\nstarted\n');
});

t.test('stale sockets and a pid file that names another process are no obstacle', async (t) => {
  const { attach, file } = await scene(t);
  const crashed = await attach();
  await crashed.client.set('kept', 'yes');
  const pid = await redisPid(crashed);
  await crashed.kill();
  process.kill(pid, 'SIGKILL');
  await writeFile(file('redis.pid'), `${process.pid}\n`);
  t.equal(await (await attach()).client.get('kept'), 'yes');
});

t.test('Ctrl-C leaves Redis running for the graceful stop', async (t) => {
  const { attach } = await scene(t);
  const user = await attach();
  const pid = await redisPid(user);
  process.kill(-user.pid, 'SIGINT');
  await user.says(/interrupted/);
  // Redis acts on a signal at its next tick, so let two pass.
  const ticks = async () => Number(/server_time_usec:(\d+)/.exec(await user.client.info('server'))[1]) / 100_000;
  const signalled = await ticks();
  await until(async () => (await ticks()) > signalled + 2, { label: 'two ticks' });
  t.equal(await redisPid(user), pid);
});

t.test('a deep folder with spaces and quotes is reached through a private link', async (t) => {
  const { attach, root } = await scene(t, join(`it's "my" $data é`, 'deep'.repeat(40)));
  const [one, other] = await Promise.all([attach(), attach({ TMPDIR: root })]);
  t.equal(await redisPid(one), await redisPid(other), 'whatever TMPDIR each process has');
  const parent = dirname(dirname(one.socketPath));
  t.equal((await stat(parent)).mode & 0o777, 0o700);
  await rm(parent, { recursive: true });
  await until(() => existsSync(one.socketPath), { label: 'the link to come back' });
  await Promise.all([one.release(), other.release()]);
  t.notOk(existsSync(parent));
});

t.test('waits while Redis loads its data', async (t) => {
  const { attach, launch, wrapRedis } = await scene(t);
  const keys = 40_000;
  const writer = await attach();
  await writer.client.pipeline(Array.from({ length: keys }, (_, i) => ['set', `key${i}`, i])).exec();
  await writer.release();
  // Loading would take 16 s, and is let off as soon as the wait has been seen.
  const reader = launch(await wrapRedis('redis "$@" --key-load-delay 400'));
  await reader.says(/load its data/);
  const impatient = new Redis({ path: writer.socketPath, enableReadyCheck: false, retryStrategy: null });
  t.teardown(() => impatient.disconnect());
  await t.rejects(impatient.dbsize(), /LOADING/);
  t.notMatch(reader.lines.join('\n'), /^socket /m, 'it is not handed out yet');
  await impatient.config('SET', 'key-load-delay', 0);
  await reader.attached();
  t.equal(await impatient.dbsize(), keys);
});

const INCREMENTS = 'appendonlydir/appendonly.aof.1.incr.aof';

/** Uses the folder's Redis from this process. Returns what `work` returns, and what was announced. */
async function briefly(dataDir, work, maxMemory) {
  const said = [];
  const announce = (message, level = 'info') => said.push({ level, message, at: performance.now() });
  const redis = await useEmbeddedRedis(dataDir, announce, maxMemory);
  const client = new Redis({ path: redis.socketPath, retryStrategy: () => 20, maxRetriesPerRequest: null });
  try {
    return {
      result: await work(
        client.on('error', () => {}),
        said,
      ),
      said,
    };
  } finally {
    client.disconnect();
    await redis.release();
  }
}

t.test('a damaged append-only file gets a command that repairs it, and a cut one a warning', async (t) => {
  const { dataDir, file } = await scene(t, "it's data");
  await briefly(dataDir, (client) =>
    Promise.all(Array.from({ length: 20 }, (_, i) => client.set(`key${i}`, 'x'.repeat(99)))),
  );
  const count = () => briefly(dataDir, (client) => client.dbsize());

  await appendFile(file(INCREMENTS), Buffer.alloc(4096));
  const error = await count().catch((error) => error);
  t.type(error, SetupError);
  const [, command] = /did not start: its append-only file is damaged.* with: (.*)$/.exec(error.message);
  execSync(command, { input: 'y\n' });
  t.same(await count(), { result: 20, said: [] }, 'only the zeros were dropped');

  await truncate(file(INCREMENTS), (await stat(file(INCREMENTS))).size - 200);
  t.match(await count(), {
    result: 18,
    said: [{ level: 'warn', message: /incr\.aof was cut short.*restore a backup/ }],
  });
});

t.test('a Redis that keeps ending is an error, is started ever less often, and keeps its maxmemory', async (t) => {
  const { dataDir, file } = await scene(t);
  const { result, said } = await briefly(
    dataDir,
    async (client, said) => {
      for (let kills = 1; kills <= 3; kills++) {
        process.kill(Number(readFileSync(file('redis.pid'))), 'SIGKILL');
        await until(() => said.length === kills * 2);
      }
      return client.config('GET', 'maxmemory');
    },
    2 ** 25,
  );
  t.same(result, ['maxmemory', String(2 ** 25)]);
  t.match(said.slice(-2), [
    { level: 'error', message: /has stopped/ },
    { level: 'info', message: /running again/ },
  ]);
  t.ok(said[5].at - said[4].at > 1900, 'the third start waited');
});

t.test('the repair command names the damaged file only if no other follows it', async (t) => {
  const manifest = 'file a.1.base.rdb seq 1 type b\nfile a.1.incr.aof seq 1 type i\nfile a.2.incr.aof seq 2 type i\n';
  const causeWith = (damaged) => {
    const log = `Bad file format reading the append only file ${damaged}: make a backup of your AOF file`;
    return causeOfEnd({ folder: '/data/redis', log, manifest, freeBytes: Infinity }, binary);
  };
  t.match(causeWith('a.2.incr.aof'), /--fix \S+\/a\.2\.incr\.aof$/);
  t.match(causeWith('a.1.incr.aof'), /--fix \S+\/appendonly\.aof\.manifest$/);
});

t.test('a full disk is named, also when it had no room for the complaint', async (t) => {
  const log = '7:M 05 Jan 2026 10:00:00.000 # Error writing to the AOF file: No space left on device\n';
  for (const traces of [
    { log, freeBytes: Infinity },
    { log: '', freeBytes: 4096 },
  ])
    t.match(causeOfEnd({ folder: '/data/redis', ...traces }), 'the disk that holds /data/redis is full');
  t.notMatch(causeOfEnd({ folder: '/data/redis', log: '', freeBytes: 2 ** 30 }), 'disk');
});

t.test('a failed restart is announced and tried again until it works', async (t) => {
  const { attach, file, wrapRedis } = await scene(t);
  const user = await attach(await wrapRedis('[ -e broken ] && echo No space left && exit 1; redis "$@"'));
  await writeFile(file('broken'), '');
  process.kill(await redisPid(user), 'SIGKILL');
  await user.says(/did not start: No space left/);
  await rm(file('broken'));
  await user.says(/running again/);
  t.equal(await user.client.ping(), 'PONG');
});

t.test('a data folder that cannot be made names the setting', async (t) => {
  const { dataDir } = await scene(t);
  await writeFile(dataDir, '');
  const error = await useEmbeddedRedis(dataDir, () => {}).catch((error) => error);
  t.type(error, SetupError);
  t.match(error.message, /WEBHOOK_DATA_DIR/);
});

t.test('a Redis that is too old is passed over', async (t) => {
  const { root } = await scene(t);
  const bin = join(root, 'bin');
  await mkdir(bin);
  const fake = (name, banner) => writeFile(join(bin, name), `#!/bin/sh\necho '${banner}'\n`, { mode: 0o755 });
  t.intercept(process, 'env', { value: { PATH: bin, XDG_CACHE_HOME: root } });
  await fake('redis-server', 'Redis server v=6.2.14 sha=00000000:0');

  await t.test('with advice when there is no other', { skip: process.platform === 'darwin' }, async (t) => {
    const error = await findRedisBinary().catch((error) => error);
    t.type(error, SetupError);
    t.match(error.message, /needs Redis 7\.0 or later.*is version 6\.2\.14.*WEBHOOK_REDIS_URL/);
  });

  await fake('valkey-server', 'Valkey server v=8.0.1 sha=00000000:0');
  t.equal((await findRedisBinary()).command, join(bin, 'valkey-server'));
});

t.test("the tests' own Redis restarts on the same port and files, behind a password", async (t) => {
  const redis = await startRedis(t, { args: ['--requirepass', 'p@ss word', '--appendonly', 'yes'] });
  await redis.client.set('kept', 'yes');
  const { pid } = redis;
  await redis.kill();
  await redis.start();
  t.not(redis.pid, pid);
  t.equal(await redis.client.get('kept'), 'yes');
});
