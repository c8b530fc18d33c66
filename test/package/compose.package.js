// No Docker engine is needed: Compose checks the file, and its commands and environment run as plain processes.
import { execFile } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import t from 'tap';
import { parse } from 'yaml';
import { apiAt } from '../support/client.js';
import { runCommand, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { startRedis } from '../support/redis.js';
import { freePort, until } from '../support/wait.js';

const run = promisify(execFile);
const fromRoot = (name) => new URL(`../../${name}`, import.meta.url);

const cwd = t.testdir();
copyFileSync(fromRoot('docker-compose.yml'), join(cwd, 'docker-compose.yml'));
const filledIn = readFileSync(fromRoot('.env.example'), 'utf8').replace(
  /^(\w+)=$/gm,
  (line, name) => line + TEST_ENV[name],
);
copyFileSync(fromRoot('docker-compose.postgres.yml'), join(cwd, 'docker-compose.postgres.yml'));

/** The configuration with further lines in .env. */
async function composed(lines = '', ...files) {
  writeFileSync(join(cwd, '.env'), `${filledIn}WEBHOOK_ALLOW_NETWORKS=127.0.0.0/8\n${lines}`);
  const args = [...['docker-compose.yml', ...files].flatMap((file) => ['-f', file]), 'config'];
  const config = await run('docker-compose', args, { cwd }).catch((error) =>
    error.code === 'ENOENT' ? run('docker', ['compose', ...args], { cwd }) : Promise.reject(error),
  );
  return parse(config.stdout);
}
const { services, volumes } = await composed();

t.test('.env sets the limit on memory, and moves Redis only when it says so', async (t) => {
  const limited = (await composed('WEBHOOK_REDIS_MAXMEMORY=64mb\nWEBHOOK_REDIS_URL=redis://127.0.0.1\n')).services;
  const redis = await startRedis(t, { args: limited.redis.command.slice(1) });
  t.same(await redis.client.config('GET', 'maxmemory'), ['maxmemory', String(64 * 1024 ** 2)]);
  t.equal(limited.api.environment.WEBHOOK_REDIS_URL, 'redis://redis:6379');
  const moved = (await composed("EXTERNAL_REDIS_URL='rediss://own.test'\n")).services;
  t.equal(moved.worker.environment.WEBHOOK_REDIS_URL, 'rediss://own.test');
});

t.test('the overlay gives both roles PostgreSQL, and keeps their Redis', async (t) => {
  const overlaid = (await composed('POSTGRES_PASSWORD=secret\n', 'docker-compose.postgres.yml')).services;
  for (const { environment, depends_on } of [overlaid.api, overlaid.worker]) {
    t.match(environment, { WEBHOOK_ARCHIVE_URL: /^postgres:/, PGPASSWORD: 'secret', WEBHOOK_REDIS_URL: /^redis:/ });
    t.same(Object.keys(depends_on).sort(), ['postgres', 'redis']);
  }
  t.notOk(overlaid.postgres.ports);
});

t.test('only the API is published, and workers can be scaled', async (t) => {
  t.match(JSON.stringify(services.api.ports), /9000.*9000/);
  t.notOk(services.redis.ports);
  t.notOk(services.worker.ports ?? services.worker.container_name);
  t.match(JSON.stringify(services.redis.volumes), new RegExp(`${Object.keys(volumes)[0]}.*/data`));
});

t.test("the image runs the package's binary, and not as root", async (t) => {
  const lastStage = readFileSync(fromRoot('Dockerfile'), 'utf8')
    .split(/^FROM /m)
    .at(-1);
  const { bin } = JSON.parse(readFileSync(fromRoot('package.json')));
  t.match(lastStage, /^USER node$/m);
  t.same(JSON.parse(/^ENTRYPOINT (.*)$/m.exec(lastStage)[1]), ['node', bin.hooklane]);
});

t.test('the services deliver an event, and their health checks tell the truth', async (t) => {
  const redis = await startRedis(t, { args: services.redis.command.slice(1) });
  for (const [name, value] of [
    ['appendonly', 'yes'],
    ['appendfsync', 'always'],
    ['maxmemory', '0'],
    ['maxmemory-policy', 'noeviction'],
  ]) {
    t.same(await redis.client.config('GET', name), [name, value]);
  }

  async function start({ command, environment, healthcheck }) {
    // What a container would have to itself is moved to loopback and a free port.
    const port = String(await freePort());
    const env = {
      ...environment,
      WEBHOOK_HOST: '127.0.0.1',
      WEBHOOK_REDIS_URL: environment.WEBHOOK_REDIS_URL.replace('redis:6379', `127.0.0.1:${redis.port}`),
      [command[0] === 'api' ? 'WEBHOOK_PORT' : 'WEBHOOK_WORKER_PORT']: port,
    };
    const started = runCommand(t, command, env);
    await started.ready();
    const isHealthy = () =>
      run(process.execPath, healthcheck.test.slice(2), { env }).then(
        () => true,
        () => false,
      );
    return Object.assign(started, { isHealthy });
  }

  const all = await Promise.all([services.api, services.worker, services.worker].map(start));
  const hooklane = apiAt(all[0].url);
  const receiver = await startReceiver(t);
  const { secret } = await (await hooklane.account()).subscribe('*', receiver.url);
  await hooklane.trigger('ping');
  const [request] = await receiver.received(1);
  t.doesNotThrow(() => request.verify(secret));
  t.notMatch(all.map((service) => service.output()).join(''), '"level":40', 'nothing is warned about');
  t.same(await Promise.all(all.map((service) => service.isHealthy())), [true, true, true]);

  await redis.kill();
  for (const service of all) t.ok(await until(async () => !(await service.isHealthy())), 'unhealthy without Redis');
});
