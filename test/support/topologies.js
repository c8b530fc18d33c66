import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { findRedisBinary } from '../../dist/src/store/embedded/binary.js';
import { startRedis } from './redis.js';
import { freePort, until } from './wait.js';

const SLOTS = 16_384;
const QUICK_SYNC = ['--repl-diskless-sync-delay', 0];

/** Waits until the master's replicas confirm writes, which is up to a second after they are linked. */
export function untilReplicated({ client }, replicas) {
  return until(async () => {
    await client.publish('replication-check', '');
    const online = (await client.info('replication')).match(/state=online,offset=[1-9]/g) ?? [];
    return online.length >= replicas;
  });
}

/** A master and its replicas. */
export async function startReplicated(t, count) {
  const master = await startRedis(t, { args: QUICK_SYNC });
  const args = [...QUICK_SYNC, '--replicaof', '127.0.0.1', master.port];
  const replicas = await Promise.all(Array.from({ length: count }, () => startRedis(t, { args })));
  await untilReplicated(master, count);
  return { master, replicas };
}

/** A master with two replicas, watched by one Sentinel that has a password. */
export async function startSentinel(t) {
  const { master, replicas } = await startReplicated(t, 2);
  const dir = await mkdtemp(join(tmpdir(), 'hooklane-sentinel-'));
  t.teardown(() => rm(dir, { recursive: true, force: true }));
  const port = await freePort();
  const lines = [
    `port ${port}`,
    'bind 127.0.0.1',
    'requirepass watchword',
    `sentinel monitor hooks 127.0.0.1 ${master.port} 1`,
    'sentinel down-after-milliseconds hooks 2000',
    'sentinel failover-timeout hooks 5000',
  ];
  await writeFile(join(dir, 'sentinel.conf'), lines.join('\n'));
  // Sentinel wants its file as the first argument, which startRedis cannot give.
  const { command, env } = await findRedisBinary(console.error);
  const child = spawn(command, ['sentinel.conf', '--sentinel'], { cwd: dir, env, stdio: 'ignore' });
  const closed = once(child, 'close');
  const client = new Redis({ host: '127.0.0.1', port, password: 'watchword' }).on('error', () => {});
  t.teardown(() => {
    client.disconnect();
    child.kill('SIGKILL');
    return closed;
  });
  await until(async () => {
    const known = await client.call('sentinel', 'replicas', 'hooks');
    return known.filter((fields) => fields[fields.indexOf('master-link-status') + 1] === 'ok').length === 2;
  });
  return { master, replicas, url: `redis+sentinel://127.0.0.1:${port}/hooks?sentinel_password=watchword` };
}

async function startClusterNode(t) {
  const busPort = await freePort();
  const node = await startRedis(t, { args: [...QUICK_SYNC, '--cluster-enabled', 'yes', '--cluster-port', busPort] });
  return Object.assign(node, { busPort, id: await node.client.cluster('MYID') });
}

/** Three masters with a third of the slots each, and with `replicated` a replica for each. */
export async function startCluster(t, { replicated = false } = {}) {
  const nodes = await Promise.all(Array.from({ length: replicated ? 6 : 3 }, () => startClusterNode(t)));
  const [masters, replicas] = [nodes.slice(0, 3), nodes.slice(3)];
  for (const [i, { client }] of masters.entries()) {
    await client.call('cluster', 'set-config-epoch', i + 1);
    await client.call('cluster', 'addslotsrange', Math.ceil((i * SLOTS) / 3), Math.ceil(((i + 1) * SLOTS) / 3) - 1);
  }
  for (const [i, { client }] of nodes.entries()) {
    for (const { port, busPort } of nodes.slice(0, i)) await client.call('cluster', 'meet', '127.0.0.1', port, busPort);
  }
  for (const [i, { client }] of replicas.entries()) await until(() => client.cluster('REPLICATE', masters[i].id));
  for (const { client } of nodes) await until(async () => (await client.cluster('INFO')).includes('cluster_state:ok'));
  if (replicated) await Promise.all(masters.map((master) => untilReplicated(master, 1)));

  async function masterOf(key) {
    const slot = await masters[0].client.cluster('KEYSLOT', key);
    const [, , [, port]] = (await masters[0].client.cluster('SLOTS')).find(([from, to]) => from <= slot && slot <= to);
    return masters.find((master) => master.port === port);
  }

  /** Moves the key's slot to the next master as redis-cli does, a few keys at a time. Returns how many keys moved. */
  async function moveSlotOf(key) {
    const from = await masterOf(key);
    const to = masters[(masters.indexOf(from) + 1) % masters.length];
    const slot = await from.client.cluster('KEYSLOT', key);
    await to.client.cluster('SETSLOT', slot, 'IMPORTING', from.id);
    await from.client.cluster('SETSLOT', slot, 'MIGRATING', to.id);
    let moved = 0;
    for (;;) {
      const keys = await from.client.cluster('GETKEYSINSLOT', slot, 5);
      if (keys.length === 0) break;
      await from.client.call('migrate', '127.0.0.1', to.port, '', 0, 20_000, 'KEYS', ...keys);
      moved += keys.length;
    }
    for (const { client } of new Set([to, from, ...masters])) await client.cluster('SETSLOT', slot, 'NODE', to.id);
    return moved;
  }

  const url = `redis+cluster://${masters.map(({ port }) => `127.0.0.1:${port}`)}`;
  return { masters, replicas, url, masterOf, moveSlotOf };
}
