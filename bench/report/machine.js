import { readFileSync } from 'node:fs';
import { arch, availableParallelism, cpus, release, totalmem, type } from 'node:os';
import { startRedis } from '../../test/support/redis.js';
import { redisInfo } from '../support/redis-usage.js';
import { Scope } from '../support/scope.js';

function versionOf(folder) {
  return JSON.parse(readFileSync(new URL(`../../${folder}/package.json`, import.meta.url), 'utf8')).version;
}

/** @typedef {{hardware: string, versions: Record<string, string>}} Machine */

/** @returns {Promise<Machine>} */
export async function describeMachine() {
  const scope = new Scope();
  const server = await scope.run(async () => redisInfo((await startRedis(scope)).client, 'server'));
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const libraries = ['bullmq', 'fastify', 'ioredis', 'undici'].map((name) => [name, versionOf(`node_modules/${name}`)]);
  return {
    hardware: `${availableParallelism()} × ${cpus()[0].model}, ${memory}, ${type()} ${release()} ${arch()}`,
    versions: {
      hooklane: versionOf('.'),
      node: process.versions.node,
      ...(server.valkey_version ? { valkey: server.valkey_version } : { redis: server.redis_version }),
      ...Object.fromEntries(libraries),
    },
  };
}
