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
writeFileSync(join(cwd, '.env'), `${filledIn}WEBHOOK_ALLOW_NETWORKS=127.0.0.0/8\n`);
const config = await run('docker-compose', ['config'], { cwd }).catch((error) =>
  error.code === 'ENOENT' ? run('docker', ['compose', 'config'], { cwd }) : Promise.reject(error),
);
const { services, volumes } = parse(config.stdout);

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
