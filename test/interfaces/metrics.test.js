import { readFileSync } from 'node:fs';
import t from 'tap';
import { TOKENS } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { until } from '../support/wait.js';

const hooklane = await startProcesses(t, {
  workers: 1,
  env: {
    WEBHOOK_RETRY_SCHEDULE: '1h',
    WEBHOOK_MAX_FAILURES: '2',
    WEBHOOK_ARCHIVE_URL: `sqlite:${t.testdir()}/archive.sqlite`,
  },
});
const [worker] = hooklane.workers;
const doc = (name) => readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8');
const get = ({ url }, path, token) => fetch(url + path, { headers: token ? { authorization: `Bearer ${token}` } : {} });
const scrape = async (process) => (await get(process, '/metrics', TOKENS.admin)).text();

async function samplesOf(process) {
  const lines = (await scrape(process)).split('\n').filter((line) => line.startsWith('hooklane_'));
  return Object.fromEntries(lines.map((line) => line.split(' ')).map(([name, value]) => [name, Number(value)]));
}

t.test('health is public and metrics need the admin token, on the API and on a worker', async (t) => {
  for (const process of [hooklane.api, worker]) {
    const calls = [
      get(process, '/healthz'),
      get(process, '/readyz'),
      get(process, '/metrics'),
      get(process, '/metrics', TOKENS.trigger),
    ];
    t.same(
      (await Promise.all(calls)).map(({ status }) => status),
      [200, 200, 401, 401],
    );
  }
  t.equal((await get(worker, '/webhooks/events', TOKENS.admin)).status, 404, 'a worker serves no API');
});

t.test('metrics count what happened, under labels that users cannot add to', async (t) => {
  const receiver = await startReceiver(t, ({ path }) => (path === '/down' ? 500 : 200));
  const account = await hooklane.account();
  const up = await account.subscribe('a.type', receiver.url);
  await account.subscribe('a.type', `${receiver.url}/down`);
  await hooklane.triggerMany('a.type', 3);
  for (let i = 0; i < 2; i++)
    await hooklane.producer.post('/trigger', { event: 'b', payload: 1 }, { 'idempotency-key': 'k' });
  await account.get(`/subscriptions/${up.id}`);
  await account.get('/no-such-route');

  const ofWorker = await until(async () => {
    const samples = await samplesOf(worker);
    return (
      samples.hooklane_request_duration_seconds_count === 6 &&
      samples['hooklane_notices_total{kind="failing"}'] &&
      samples
    );
  });
  t.has(ofWorker, {
    'hooklane_attempts_total{outcome="delivered"}': 3,
    'hooklane_attempts_total{outcome="retrying"}': 3,
    'hooklane_attempts_total{outcome="failed"}': 0,
    'hooklane_notices_total{kind="failing"}': 1,
    hooklane_in_flight_requests: 0,
    hooklane_in_flight_bytes: 0,
  });

  const ofApi = await until(async () => {
    const samples = await samplesOf(hooklane.api);
    return samples.hooklane_backlog === 3 && samples.hooklane_unrouted_events === 0 && samples;
  });
  t.has(ofApi, {
    'hooklane_events_total{result="accepted"}': 4,
    'hooklane_events_total{result="duplicate"}': 1,
    'hooklane_http_responses_total{operation="subscribe",status="201"}': 2,
    hooklane_subscriptions: 2,
    hooklane_failing_subscriptions: 1,
    hooklane_workers: 1,
    hooklane_redis_up: 1,
    hooklane_archive_up: 1,
    hooklane_archive_lag_seconds: 0,
    hooklane_archive_events: 0,
  });
  t.ok(ofApi.hooklane_oldest_waiting_seconds > 0);
  const series = Object.keys({ ...ofApi, ...ofWorker }).join();
  for (const text of [up.id, account.userId, 'a.type', 'no-such-route']) t.notMatch(series, text);
});

t.test('the manual lists exactly the metrics there are, and the example alerts use only those', async (t) => {
  const names = (text, pattern) => [...new Set([...text.matchAll(pattern)].map((match) => match[1]))].sort();
  const served = names((await scrape(hooklane.api)) + (await scrape(worker)), /^# TYPE (\w+)/gm);
  t.same(names(doc('monitoring.md'), /^\| `(hooklane_\w+)/gm), served);
  const alerted = names(doc('alerts.yml'), /\b(hooklane_\w+)/g);
  t.ok(alerted.length > 0);
  t.same(
    alerted.filter((name) => !served.includes(name)),
    [],
  );
});

t.test('without Redis a scrape still answers, and says so', async (t) => {
  await hooklane.redis.kill();
  t.equal((await samplesOf(hooklane.api)).hooklane_redis_up, 0);
});
