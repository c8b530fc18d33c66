// The fan-out is run by hand here, so that it can be watched and cut off between any two of its scripts.
import fc from 'fast-check';
import t from 'tap';
import { commitStep } from '../../dist/src/store/lanes/fan-out.js';
import { Routes } from '../../dist/src/store/subscriptions/routes.js';
import { EventCache } from '../../dist/workers/delivery/event-cache.js';
import { Fanout } from '../../dist/workers/fanout/fanout.js';
import { RouteIndex } from '../../dist/workers/fanout/route-index.js';
import { Router } from '../../dist/workers/fanout/router.js';
import { read } from '../support/api-answers.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';

const hooklane = await startInProcess(t, { roles: ['api'] });
const { store, redis } = hooklane;
const shard = store.shards.at(0);

const LIGHT = shard.keys.key('light');
const NEVER = new AbortController().signal;
const newCache = () => new EventCache(store.log, store.history, 'test');

const lanes = [];
async function subscribe(account, event, filter) {
  const { id } = await account.subscribe(event, `http://127.0.0.1:9/${lanes.length}`, { filter });
  const hears = ({ event: type, payload, accounts }) =>
    (event === '*' || event === type) && (!filter || payload.wanted) && (accounts?.includes(account.userId) ?? true);
  return lanes[lanes.push({ id, account, hears }) - 1];
}

// Lanes are served in the order in which they were made. The crowd takes five scripts.
const owner = await hooklane.account();
await subscribe(owner, '*');
for (let accounts = 0; accounts < 17; accounts++) {
  const account = await hooklane.account();
  for (let i = 0; i < 50; i++) await subscribe(account, 'wide');
}
const last = await subscribe(owner, '*');
await subscribe(owner, 'narrow');
await subscribe(await hooklane.account(), 'picky', { wanted: true });

const ABSENT = Array.from({ length: 60 }, (_, n) => `absent-${n}`);
const WIDE = { event: 'wide', payload: {} };
const NARROW = { event: 'narrow', payload: {} };
const KINDS = [
  WIDE,
  NARROW,
  { ...WIDE, accounts: [owner.userId] },
  { ...WIDE, accounts: [...new Set(lanes.slice(1, 651).map(({ account }) => account.userId)), ...ABSENT] },
  { ...WIDE, accounts: [owner.userId, ...ABSENT] },
  { event: 'picky', payload: { wanted: true } },
  { event: 'picky', payload: { wanted: false } },
];

let triggered = [];
async function trigger(...events) {
  const { data } = await expectStatus(202, hooklane.producer.post('/trigger/batch', events));
  triggered.push(...events.map((event, i) => ({ ...event, id: data[i].id })));
  return data.map(({ id }) => id);
}

/** Runs a fresh worker's fan-out until it has caught up. `around(input, run)` stands in for each of its appends. */
async function fanOut(around = (_input, run) => run()) {
  async function run(name, input) {
    if (name !== 'lanes/fan-out') return shard.run(name, input);
    const reply = await around(input, () => shard.run(name, input));
    // As a job for a new event would, so that no test waits on pub/sub.
    await fanout.run();
    return reply;
  }
  const watched = Object.assign(Object.create(shard), { run });
  const commit = async (step) => (await commitStep(watched, step)).result;
  const fanout = new Fanout(store, shard, newCache(), commit, NEVER);
  await fanout.run();
}

async function pendingOf({ id }) {
  const light = await redis.client.hget(LIGHT, id);
  const entries = light ? light.split(' ').slice(1) : await redis.client.lrange(shard.keys.key('pending', id), 0, -1);
  return entries.map((entry) => store.log.idOf(Number.parseInt(entry, 10)));
}

/** The lanes that do not have exactly their events, in log order. Then empties them all. */
async function wrongLanes() {
  const found = await Promise.all(lanes.map(pendingOf));
  const expected = lanes.map((lane) => triggered.filter(lane.hears).map(({ id }) => id));
  await redis.client.del(lanes.map(({ id }) => shard.keys.key('pending', id)));
  const light = await redis.client.hkeys(LIGHT);
  if (light.length > 0) await redis.client.hset(LIGHT, Object.fromEntries(light.map((id) => [id, '-'])));
  triggered = [];
  return lanes.flatMap((_, i) =>
    `${found[i]}` === `${expected[i]}` ? [] : [{ i, found: found[i], expected: expected[i] }],
  );
}

t.test('an event for a few lanes does not wait for a wide one, and stays behind it in each', async (t) => {
  const ids = await trigger(WIDE);
  let steps = 0;
  await fanOut(async ({ ahead }, run) => {
    const reply = await run();
    if (ahead && ++steps === 1) ids.push(...(await trigger(NARROW)));
    else if (ahead && steps === 2) t.same([await pendingOf(last), await pendingOf(lanes[600])], [ids, []]);
    return reply;
  });
  t.ok(steps >= 2);
  t.same(await wrongLanes(), []);
});

t.test('the lanes of a narrow event are claimed before those of a wide one', async (t) => {
  const due = shard.keys.key('due');
  const narrow = lanes.filter(({ hears }) => hears(NARROW)).map(({ id }) => id);
  const firstDue = async () => (await redis.client.zrange(due, 0, narrow.length - 1)).sort();
  await redis.client.del(due);
  await trigger(WIDE, NARROW);
  await fanOut();
  t.same(await firstDue(), narrow, 'from the same range');
  t.same(await wrongLanes(), []);

  await redis.client.zrem(due, narrow);
  await trigger(NARROW);
  await fanOut();
  t.same(await firstDue(), narrow, 'from a later one');
  t.same(await wrongLanes(), []);
});

t.test('an event that a lane has had is replayed, although the wide range is still under way', async (t) => {
  const [id] = await trigger(WIDE);
  const lane = lanes[1];
  let replayed = false;
  await fanOut(async ({ ahead }, run) => {
    const reply = await run();
    if (ahead || replayed) return reply;
    replayed = true;
    await expectStatus(200, lane.account.post(`/subscriptions/${lane.id}/deliveries/${id}/skip`));
    t.has(await read(lane.account, `/subscriptions/${lane.id}`), { backlog: 0 });
    await expectStatus(202, lane.account.post(`/subscriptions/${lane.id}/replay`, { event_ids: [id] }));
    return reply;
  });
  t.has(await read(lane.account, `/subscriptions/${lane.id}`), { backlog: 1 });
  await wrongLanes();
});

t.test('nothing is lost when a failover undoes a step that went ahead', async (t) => {
  // The second read finds what did not fit the first.
  await trigger(WIDE, ...Array.from({ length: 600 }, () => NARROW));
  let undone = 0;
  await fanOut(async ({ ahead }, run) => {
    if (!ahead || undone++ > 0) return run();
    await trigger(NARROW);
    return {};
  });
  t.ok(undone > 1, 'a later step was tried');
  t.same(await wrongLanes(), []);
});

t.test('whenever a worker dies and events arrive, each lane gets its events once and in order', async (t) => {
  const some = fc.array(fc.constantFrom(...KINDS), { minLength: 1, maxLength: 6 });
  const scenario = fc.record({ atFirst: some, meanwhile: fc.array(some, { maxLength: 4 }), diesAfter: fc.nat(7) });
  const property = fc.asyncProperty(scenario, async ({ atFirst, meanwhile, diesAfter }) => {
    await trigger(WIDE, ...atFirst);
    const death = new Error('died');
    let scripts = 0;
    await fanOut(async (_input, run) => {
      const reply = await run();
      if (meanwhile[scripts]) await trigger(...meanwhile[scripts]);
      if (scripts++ === diesAfter) throw death;
      return reply;
    }).catch((error) => {
      if (error !== death) throw error;
    });
    await fanOut();
    return (await wrongLanes()).length === 0;
  });
  await t.resolves(fc.assert(property, { seed: 5, numRuns: 12, endOnFailure: true }));
});

t.test('the heads of a range are the same from their own records, from the log and across a gap', async (t) => {
  const { position: after } = await store.log.end();
  await trigger(...KINDS);
  await trigger(NARROW);
  await trigger(...KINDS);
  const whole = await store.log.read({ after, count: 100 });
  const heads = whole.map(({ position, type, audience, bytes }) => ({ position, type, audience, bytes }));

  async function readAll(count) {
    const found = [];
    for (const _ of heads)
      found.push(...(await store.log.readHeads({ after: found.at(-1)?.position ?? after, count })));
    return found;
  }
  t.strictSame([await readAll(2), await readAll(100)], [heads, heads]);
  t.equal(await redis.client.del('hl:{log}:event-heads'), 1);
  t.strictSame(await readAll(100), heads);
});

t.test('payloads are read only while lanes or filters have had use for the latest', async (t) => {
  const index = new RouteIndex(new Routes(shard));
  await index.sync();
  const router = new Router(store.log, index, newCache());
  async function readsPayloadOf(event) {
    const { position: after } = await store.log.end();
    await trigger(event);
    const events = await router.read({ after });
    if (router.prepare(events)) await router.match(events);
    return 'payload' in events[0];
  }
  const unheard = { ...NARROW, accounts: ['absent'] };
  const picky = KINDS.at(-1);
  const read = [];
  for (const event of [unheard, unheard, NARROW, NARROW, unheard, picky, picky]) read.push(await readsPayloadOf(event));
  t.same(read, [true, false, false, true, true, false, true]);
});

t.test('a fan-out that has caught up stays for the next event', async (t) => {
  await fanOut();
  await wrongLanes();
  let announce;
  const signals = {
    listen(_channel, listener) {
      announce = listener;
      return () => {};
    },
  };
  // The event is announced only once the fan-out has seen the end of the log.
  const findingNothingOnce = (method) => async (range) => {
    const events = await store.log[method](range);
    if (triggered.length > 0) return events;
    await trigger(NARROW);
    setImmediate(() => announce('0'));
    return events;
  };
  const log = { read: findingNothingOnce('read'), readHeads: findingNothingOnce('readHeads') };
  const commit = async (step) => (await commitStep(shard, step)).result;
  await new Fanout({ memory: store.memory, log, signals }, shard, newCache(), commit, NEVER).run();
  t.equal(triggered.length, 1);
  t.same(await wrongLanes(), []);
});
