// No worker runs here: the indexes must be right without one.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import t from 'tap';
import { encodeAttempt } from '../../dist/src/domain/attempt-record.js';
import { startInProcess } from '../support/hooklane.js';
import { startRedis } from '../support/redis.js';
import { infoNumber } from '../support/redis-info.js';
import { until } from '../support/wait.js';

// Without compression, DUMP and the append-only file show every byte, also of entries that are only marked as deleted.
const redis = await startRedis(t, { args: ['--rdbcompression', 'no', '--appendonly', 'yes', '--appendfsync', 'no'] });
const hooklane = await startInProcess(t, { redis, roles: ['api'] });
const { store } = hooklane;
const { history, log } = store;

let seed = 10;
function random(below) {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed % below;
}
const pick = (items) => items[random(items.length)];
const viewerOf = (userId, erasedThrough = 0) => ({ userId, erasedThrough });
const positionsOf = (events) => events.map(({ position }) => position);

async function append(events) {
  const { receipts } = await store.intake.append(
    events.map((event) => ({ ...event, payload: Buffer.from(event.text) })),
  );
  return events.map((event, i) => ({ ...event, position: receipts[i].position }));
}

async function readAll(query) {
  const all = [];
  for (let rest = query; ; ) {
    const some = await history.events(rest);
    if (some.length === 0) return all;
    if (some.length > query.count) throw new Error('A page is too long');
    all.push(...some);
    const { position } = some.at(-1);
    rest = query.newestFirst ? { ...rest, through: position - 1 } : { ...rest, after: position };
  }
}

async function bytesSentBy(read) {
  const before = await infoNumber(redis, 'total_net_output_bytes');
  await read();
  return (await infoNumber(redis, 'total_net_output_bytes')) - before;
}

async function callsOf(command, run) {
  await redis.client.config('RESETSTAT');
  await run();
  return Number(new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(await redis.client.info('commandstats'))?.[1] ?? 0);
}

async function keysHolding(text) {
  const keys = await redis.client.keys('hl:{[ls]*');
  const dumps = await Promise.all(keys.map((key) => redis.client.dumpBuffer(key)));
  return keys.filter((_key, i) => dumps[i]?.includes(text));
}

async function emptyLog() {
  const { position } = await log.end();
  while (!(await log.dropThrough(position)));
}

await t.test('every query gives what a plain list would, wherever the events lie', async (t) => {
  const users = ['a', 'b', 'a","b', 'x",', 'back\\', '\ud800', 'é {log}\n'];
  const newEvent = (_, n) => {
    const audience = pick([undefined, [pick(users)], [pick(users)], [pick(users), pick(users), pick(users)]]);
    return {
      type: pick(['order.paid', 'order.sent', 'user.new']),
      audience,
      channels: pick([undefined, undefined, ['red'], ['blue', 'red']]),
      ownId: audience?.length === 1 ? pick([undefined, 'one', 'tw"o']) : undefined,
      isText: pick([undefined, true]),
      text: JSON.stringify(`${n}\n`.repeat(pick([1, 1, 100, 2000]))),
    };
  };
  let model = [];
  const add = async (count) => model.push(...(await append(Array.from({ length: count }, newEvent))));
  const sees = ({ userId, erasedThrough }, { audience, position }) =>
    !audience || (audience.includes(userId) && position > erasedThrough);
  const shown = ({ position, type, channels, ownId, isText, erased, text, payload }) =>
    JSON.stringify([position, type, channels, ownId, isText, erased, text ?? String(payload)]);

  async function check(state) {
    const wrong = [];
    for (let i = 0; i < 20; i++) {
      const query = {
        after: pick([0, pick(model).position]),
        through: pick([undefined, pick(model).position]),
        count: pick([3, 20, 500]),
        newestFirst: pick([true, false]),
        viewer: random(4) > 0 ? viewerOf(pick(users), pick([0, pick(model).position])) : undefined,
        patterns: pick([undefined, undefined, ['order.*'], ['user.new', 'none']]),
        channel: pick([undefined, undefined, 'blue']),
      };
      const expected = model.filter(
        (event) =>
          event.position > query.after &&
          event.position <= (query.through ?? Infinity) &&
          (!query.viewer || sees(query.viewer, event)) &&
          (!query.patterns || event.type.startsWith(query.patterns[0].slice(0, 5))) &&
          (!query.channel || event.channels?.includes(query.channel)),
      );
      if (query.newestFirst) expected.reverse();
      if (String((await readAll(query)).map(shown)) !== String(expected.map(shown))) wrong.push(query);
    }
    for (const userId of users) {
      const expected = model.findLast((event) => event.ownId === 'tw"o' && event.audience[0] === userId);
      if ((await history.eventByOwnId(viewerOf(userId), 'tw"o'))?.position !== expected?.position) wrong.push(userId);
    }
    t.same(wrong, [], state);
  }

  await add(120);
  t.same(
    (await log.readHeads({ after: 0, count: 500 })).map(({ channels }) => channels),
    model.map(({ channels }) => channels),
    'heads have the channels',
  );
  await check('indexed by their append');

  const erase = (event) => Object.assign(event, { text: 'null', erased: true, isText: undefined });
  for (let i = 0; i < 6; i++) t.ok(await history.erasePayload(erase(pick(model)).position));
  await history.erasePayloadsOf(viewerOf('x",'));
  model.filter(({ audience }) => audience?.every((userId) => userId === 'x",')).forEach(erase);
  await check('after erasures');

  const cut = model[60].position;
  model = model.filter(({ position }) => position > cut || random(4) === 0);
  const kept = positionsOf(model).filter((position) => position <= cut);
  await log.setAside(kept);
  while (!(await log.trimStream(cut)));
  for (let after = 0; after < cut; ) after = await log.trimAside(after, cut, kept);
  await check('with some kept past the start of the stream');

  // As after an append of format 1, which indexes nothing.
  await redis.client.hincrby('hl:{log}:meta', 'last', 1);
  const { catchUpSoon } = store.indexes;
  store.indexes.catchUpSoon = () => {};
  await add(40);
  store.indexes.catchUpSoon = catchUpSoon;
  t.match(await store.indexes.progress(), { done: false });
  await check('with the end of the log not indexed');
  await store.indexes.catchUp();
  t.same(await store.indexes.progress(), { done: true, share: 1 });
  await check('indexed afterwards');

  await emptyLog();
  t.same(await redis.client.keys('hl:{log}:[ai]*'), [], 'the indexes go with their events');
});

await t.test("an account's reads cost what they return", async (t) => {
  const text = JSON.stringify('x'.repeat(1000));
  const own = [];
  for (let i = 0; i < 3; i++) {
    own.push(...(await append([{ type: 'own', audience: ['few'], text }])));
    await append(Array.from({ length: 1000 }, (_, n) => ({ type: 'other', audience: [`other-${n % 50}`], text })));
  }
  for (const newestFirst of [false, true]) {
    const read = () => history.events({ after: 0, count: 50, newestFirst, viewer: viewerOf('few') });
    t.same(positionsOf(await read()).sort(), positionsOf(own), 'all on the first page');
    t.equal(await callsOf('xrange', read), 3, 'and no other event is read');
  }
  const rare = () => history.events({ after: 0, count: 50, viewer: viewerOf('other-1'), patterns: ['own'] });
  t.equal(await callsOf('xrange', rare), 0, 'nor is one of another type');
  t.equal(
    await callsOf('rpush', () => append([{ type: 'own', audience: ['few'], text }])),
    1,
    'the index costs one command',
  );
  await emptyLog();
});

await t.test('an audience of 10,000 is indexed after its append', async (t) => {
  const audience = Array.from({ length: 10_000 }, (_, n) => `wide-${n}`);
  const events = await append([
    { type: 'wide', audience, text: '1' },
    { type: 'narrow', audience: ['wide-9999'], text: '2' },
  ]);
  const read = async () => positionsOf(await readAll({ after: 0, count: 9, viewer: viewerOf('wide-9999') }));
  t.same(await read(), positionsOf(events));
  await until(async () => (await store.indexes.progress()).done);
  t.same(await read(), positionsOf(events));
  await emptyLog();
  t.same(await redis.client.keys('hl:{log}:index*'), []);
});

await t.test('attempts', async (t) => {
  const account = await hooklane.account();
  const { id } = await account.subscribe('none', 'http://127.0.0.1:9/');
  const { shard } = await store.accounts.byUserId(account.userId);
  const where = { subscriptionId: id, userId: account.userId };
  const start = Date.now() - 3_600_000;
  const eventAt = (ms, counter = 0) => log.idOf(ms * 1000 + counter);

  // Ten a second: most are prompt, and some are retries, replays or tests.
  let model = [];
  for (let sequence = 0; sequence < 5000; sequence++) {
    const time = start + sequence * 100;
    const late = sequence > 0 && pick([pick(model).eventId, eventAt(start - 9000, sequence % 900), 'evt_test_1']);
    const outcome = pick(['delivered', 'delivered', 'retrying', 'failed', 'skipped']);
    const eventId = (sequence % 500 < 40 && late) || eventAt(time - random(1200), sequence % 7);
    const details = { number: 1, status: 200, durationMs: 3, error: null, response: `r${sequence}`, batchId: null };
    model.push({
      time,
      eventId,
      outcome,
      ...details,
      ...(random(9) === 0 && { manual: true }),
      subscriptionId: id,
      sequence,
    });
  }
  // As format 1 left them.
  await redis.client.rpush(shard.keys.key('attempts', id), model.slice(0, -50).map(encodeAttempt));
  await redis.client.hset('hl:{log}:meta', 'attempts_unindexed', 1);
  store.indexes.attemptsIndexed = false;
  for (const attempt of model.slice(-50)) await store.attempts.record({ shard, id }, attempt);

  async function check(state, rounds) {
    const wrong = [];
    for (let i = 0; i < rounds; i++) {
      const query = {
        ...where,
        count: pick([1, 10, 1500]),
        oldestFirst: pick([true, false]),
        after: pick([undefined, undefined, pick(model).sequence]),
        before: pick([undefined, undefined, pick(model).sequence]),
        eventId: pick([undefined, pick(model).eventId, pick(model.filter((a) => a.sequence % 500 < 40)).eventId]),
        succeeded: pick([undefined, undefined, true, false]),
        since: pick([undefined, undefined, pick(model).time]),
        until: pick([undefined, undefined, pick(model).time]),
      };
      const expected = model.filter(
        ({ sequence, eventId, outcome, time }) =>
          !(sequence <= query.after || sequence >= query.before || time < query.since || time > query.until) &&
          eventId === (query.eventId ?? eventId) &&
          query.succeeded !== (outcome !== 'delivered'),
      );
      if (!query.oldestFirst) expected.reverse();
      const brief = (attempts) => String(attempts.map(({ sequence }) => sequence));
      if (brief(await history.attempts(query)) !== brief(expected.slice(0, query.count))) wrong.push(query);
    }
    t.same(wrong, [], state);
  }

  await check('before their index is built', 15);
  await store.indexes.catchUp();
  await check('with it', 60);
  t.strictSame(await history.attempts({ ...where, count: 50 }), model.slice(-50).reverse(), 'every field comes back');

  const old = () => history.attempts({ ...where, count: 50, eventId: model[100].eventId });
  t.ok((await callsOf('lrange', old)) <= 3 && (await bytesSentBy(old)) < 20_000, "an old event's are read alone");

  const [since, through] = [model[1000].time, model[3500].time];
  const counts = { delivered: 0, retrying: 0, failed: 0, skipped: 0 };
  for (const { outcome } of model.slice(1000, 3501)) counts[outcome]++;
  t.same(await history.countAttempts(where, since, through), counts);

  t.same([await history.eraseResponse(where, 4000), await history.eraseResponse(where, 5000)], [true, false]);
  t.strictSame(await history.attempts({ ...where, count: 1, before: 4001 }), [
    { ...model[4000], response: '', erased: true },
  ]);
  t.same(await keysHolding('"r4000"'), []);

  await store.retention.trim(model[2520].time, Infinity);
  model = model.slice(2520);
  await check('after the oldest are gone', 25);
  const runs = await redis.client.zrange(shard.keys.key('late_attempts', id), 0, -1);
  t.ok(runs.length > 0 && runs.every((run) => Number(run.split(':')[1]) >= 2520), 'the index is trimmed with them');
  await store.retention.trim(Date.now(), Infinity);
  t.same(await redis.client.keys('hl:*attempt*'), []);
});

await t.test("an erased payload leaves Redis's memory, and then its append-only file", async (t) => {
  const events = await append(Array.from({ length: 200 }, (_, n) => ({ type: 'small', text: `"secret-${n}-"` })));
  const heard = [];
  await redis.client.hdel('hl:{log}:meta', 'rewritten');
  t.teardown(store.signals.listen('erased', (message) => heard.push(message)));
  await until(async () => (await redis.client.pubsub('NUMSUB', 'hl:erased'))[1] > 0);
  t.same(await keysHolding('secret-100-'), ['hl:{log}:events']);

  // Some of these are moved aside as neighbours first.
  const erased = [100, 199, 0, 30, 20, 170];
  for (const n of erased) {
    await history.erasePayload(events[n].position);
    t.same(await keysHolding(`secret-${n}-`), [], `event ${n}`);
  }
  t.equal((await readAll({ after: 0, count: 500 })).filter((event) => !event.erased).length, 194, 'the others stay');
  await until(() => heard.length === erased.length);
  t.equal(heard[0], String(events[100].position), 'workers are told');
  t.equal(await history.erasePayload(events[0].position - 1), false);

  async function filesHold(text) {
    const folder = join(redis.dir, 'appendonlydir');
    const files = await Promise.all(
      (await readdir(folder)).map((name) => readFile(join(folder, name)).catch(() => '')),
    );
    return files.some((content) => content.includes(text));
  }
  t.ok(await filesHold('secret-100-'));
  await store.erasure.rewriteFiles((error) => t.error(error));
  await until(async () => !(await filesHold('secret-100-')) && (await filesHold('secret-101-')));
});
