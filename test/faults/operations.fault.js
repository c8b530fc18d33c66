// Subscribers do things at random while their receivers fail at random. Only the API and the requests are looked at.
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { read, readAll } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';
import { eventIds } from '../support/subscriber.js';
import { until } from '../support/wait.js';
import { seeded } from './support/random.js';
import { QUICK_RETRIES } from './support/rig.js';

const OPERATIONS = 400;
const TYPES = ['a', 'b', 'c'];
const OPTIONS = [
  { ordered: true },
  { ordered: true, batch_size: 4 },
  { concurrency: 1 },
  { concurrency: 3 },
  { concurrency: 2, batch_size: 5 },
  { rate_limit: 40 },
];

const { seed, random, oneOf } = seeded();
const hooklane = await startProcesses(t, { env: { ...QUICK_RETRIES, WEBHOOK_SHARDS: '2' } });
const accounts = await Promise.all(['x', 'y', 'z'].map((id) => hooklane.account({ user_id: id })));
const lanes = [];
/** By id: its type, how often each receiver fails it first, and whether those that may refuse it always do. */
const events = new Map();

const someTypes = () => [...new Set([oneOf(TYPES), oneOf(TYPES)])];
const count = (counts, id) => counts.set(id, (counts.get(id) ?? 0) + 1).get(id);

async function addLane(options) {
  const lane = { options, account: oneOf(accounts), types: someTypes(), owed: [], skipped: new Set() };
  Object.assign(lane, { sent: new Map(), taken: new Map(), replays: new Map() });
  lane.refuses = ({ poison }) => poison && !options.ordered;
  lane.receiver = await startReceiver(t, async (request) => {
    const batch = [request.json()].flat();
    const failing = batch.filter(({ id, payload }) => count(lane.sent, id) <= payload.failures);
    await sleep(batch[0].payload.delayMs);
    if (batch.some(({ payload }) => lane.refuses(payload))) return 422;
    if (failing.length > 0) return 500;
    for (const { id } of batch) count(lane.taken, id);
    return 200;
  });
  const { id } = await lane.account.subscribe(undefined, lane.receiver.url, { events: lane.types, ...options });
  lane.path = `/subscriptions/${id}`;
  lanes.push(lane);
}

const patch = ({ account, path }, changes) => expectStatus(200, account.patch(path, changes));

/** Acts on a listed delivery, which may have been settled meanwhile. Gives its id if the action took effect. */
async function onDelivery({ account, path }, action) {
  const { event_id: id } = oneOf((await read(account, `${path}/deliveries?limit=20`)).data) ?? {};
  const { status, text } = id ? await account.post(`${path}/deliveries/${id}/${action}`) : { status: 404 };
  if (![200, 202, 404, 409].includes(status)) throw new Error(`${action} got ${status}: ${text}`);
  return status < 300 ? id : undefined;
}

const operations = {
  async trigger() {
    const batch = Array.from({ length: 1 + random(12) }, () => ({
      event: oneOf(TYPES),
      payload: { failures: oneOf([0, 0, 0, 0, 1, 2]), poison: random(40) === 0, delayMs: random(8) },
      accounts: oneOf([undefined, [oneOf(accounts).userId]]),
    }));
    const { data } = await expectStatus(202, hooklane.producer.post('/trigger/batch', batch));
    for (const [i, { event, payload, accounts: audience }] of batch.entries()) {
      events.set(data[i].id, { event, ...payload });
      const hears = ({ types, account }) => types.includes(event) && (audience?.includes(account.userId) ?? true);
      for (const lane of lanes.filter(hears)) lane.owed.push(data[i].id);
    }
  },
  async select(lane) {
    lane.types = someTypes();
    await patch(lane, { events: lane.types });
  },
  pause: (lane) => patch(lane, { is_active: false }),
  resume: (lane) => patch(lane, { is_active: true }),
  move: (lane) => patch(lane, { url: `${lane.receiver.url}/${random(1000)}` }),
  rotate: ({ account, path }) => expectStatus(200, account.post(`${path}/secret`)),
  retry: (lane) => onDelivery(lane, 'retry'),
  skip: async (lane) => lane.skipped.add(await onDelivery(lane, 'skip')),
  async replay(lane) {
    const id = [...lane.taken.keys()].findLast((taken) => lane.types.includes(events.get(taken).event));
    if (!id || lane.skipped.has(id)) return;
    await expectStatus(202, lane.account.post(`${lane.path}/replay`, { event_ids: [id] }));
    count(lane.replays, id);
  },
  async replace(lane) {
    await expectStatus(204, lane.account.delete(lane.path));
    lanes.splice(lanes.indexOf(lane), 1);
    await addLane(lane.options);
  },
};
const WEIGHTS = {
  trigger: 30,
  select: 4,
  pause: 2,
  resume: 8,
  move: 2,
  rotate: 2,
  retry: 6,
  skip: 4,
  replay: 5,
  replace: 1,
};
const DECK = Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name));

async function faultsOf(lane) {
  const { owed, skipped, sent, taken, replays, options, receiver, account, path } = lane;
  const kept = owed.filter((id) => !skipped.has(id));
  const [good, refused] = [false, true].map((is) => kept.filter((id) => Boolean(lane.refuses(events.get(id))) === is));
  const arrived = [...taken.keys()].filter((id) => !skipped.has(id));
  const times = receiver.requests.map(({ time }) => time);
  const [state, attempts] = [await read(account, path), await readAll(account, `${path}/attempts`, 1000)];
  const logged = new Map();
  for (const { event_id: id, outcome } of attempts) if (outcome !== 'skipped') count(logged, id);
  const checks = {
    lost: good.filter((id) => !taken.has(id)),
    notOwed: [...sent.keys()].filter((id) => !owed.includes(id)),
    duplicated: arrived.filter((id) => taken.get(id) > 1 + (replays.get(id) ?? 0)),
    notReplayed: arrived.filter((id) => replays.has(id) && taken.get(id) < 2),
    outOfOrder: options.ordered ? arrived.filter((id, i) => id !== good[i]) : [],
    tooManyAtOnce: [receiver.mostInFlight].filter((most) => most > (options.ordered ? 1 : (options.concurrency ?? 16))),
    batchTooLarge: receiver.requests.map(eventIds).filter((ids) => ids.length > (options.batch_size ?? 1)),
    // Three seconds' worth within two: arrivals may bunch on a busy machine, but not by that much.
    tooFast: times.filter((time, i) => times[i + 3 * options.rate_limit] - time < 2000),
    attemptsMiscounted: kept.filter((id) => logged.get(id) !== sent.get(id)),
    wrongCounters: Object.entries({
      backlog: 0,
      retrying_count: 0,
      expired_count: 0,
      failed_count: refused.length,
      is_active: true,
    })
      .filter(([name, value]) => state[name] !== value)
      .map(([name, value]) => `${name} is ${state[name]}, not ${value}`),
  };
  return Object.fromEntries(Object.entries(checks).filter(([, found]) => found.length > 0));
}

await t.test(`nothing is lost, repeated, reordered, overrun or miscounted (FAULT_SEED=${seed})`, async (t) => {
  for (const options of [...OPTIONS, ...OPTIONS]) await addLane(options);
  for (let i = 0; i < OPERATIONS; i++) await operations[oneOf(DECK)](oneOf(lanes));
  for (const lane of lanes) await operations.resume(lane);
  const isAtRest = async () => {
    const { backlog, unrouted_events: unrouted } = await read(hooklane.admin, '/admin/backlog');
    return backlog + unrouted === 0;
  };
  await t.resolves(until(isAtRest, { timeout: 120_000 }), 'the service comes to rest');
  for (const lane of lanes)
    t.same(await faultsOf(lane), {}, `${lane.owed.length} events, ${JSON.stringify(lane.options)}`);
  t.ok(lanes.reduce((sum, { taken }) => sum + taken.size, 0) > OPERATIONS, 'enough was delivered to tell');
});
