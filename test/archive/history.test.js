import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import Libsql from 'libsql';
import t from 'tap';
import { timeOfPosition } from '../../dist/src/domain/event.js';
import { matchesPattern } from '../../dist/src/domain/pattern.js';
import { Expirer } from '../../dist/src/history/expirer.js';
import { Mover } from '../../dist/src/history/mover.js';
import { openHistory, waitLongerForArchive } from '../support/archive.js';
import { expectStatus } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { needsPostgres, startPostgres } from '../support/postgres.js';
import { until } from '../support/wait.js';

// One suite for Redis alone and for each database. Nothing is archived unless a test moves it.

waitLongerForArchive();
const folder = t.testdir();
const ODD_TEXT = 'a\u0000b\ud800c\'"\\%_$1';
const FOREVER = Number.MAX_SAFE_INTEGER;
const DAY = 86_400_000;

async function startBench(t, url) {
  const env = { WEBHOOK_ARCHIVE_URL: url, WEBHOOK_ARCHIVE_AFTER: '365d', WEBHOOK_RETENTION: 'forever' };
  const hooklane = await startInProcess(t, { env: { ...env, WEBHOOK_SHARDS: '2' } });
  const { store, history, archive: link } = await openHistory(t, hooklane.env);
  const mover = new Mover(link, 7 * DAY);
  const routed = () => until(async () => (await link.handover.routedThrough()) >= (await store.log.end()).position);
  const at = async (...positions) => {
    const found = [];
    for await (const events of history.eventsAt(positions)) found.push(...events);
    return found.sort((a, b) => a.position - b.position);
  };
  return {
    hooklane,
    store,
    history,
    link,
    mover,
    routed,
    at,
    /** Adds events, and gives them as they are stored. */
    async add(...events) {
      const whole = events.map(({ payload = '{}', ...rest }) => ({
        type: 'a',
        payload: Buffer.from(payload),
        ...rest,
      }));
      const { position: after } = await store.log.end();
      await store.intake.append(whole);
      await routed();
      return allOf(store.history, { after, count: 1000 });
    },
    async moveAll() {
      await routed();
      if (url !== 'off') await mover.moveAll();
    },
    /** A subscription that gets nothing by itself. */
    async log(event = 'never') {
      const account = await hooklane.account();
      const { id } = await account.subscribe(event, 'http://127.0.0.1:9/');
      const subscription = await store.subscriptions.getOfAnyAccount(id);
      const key = { subscriptionId: id, userId: account.userId };
      const blank = {
        number: 1,
        outcome: 'delivered',
        status: 200,
        durationMs: 1,
        error: null,
        response: '',
        batchId: null,
      };
      return {
        account,
        key,
        shard: subscription.shard,
        record: (fields) =>
          store.attempts.record(subscription, { ...blank, time: Date.now(), eventId: 'evt_1000a', ...fields }),
        all: () => history.attempts({ ...key, count: 1000, oldestFirst: true }),
      };
    },
  };
}

async function allOf(history, query) {
  const found = [];
  for (const rest = { ...query }; ; ) {
    const page = await history.events(rest);
    if (page.length === 0) return found;
    if (page.length > query.count) throw new Error('The page is too long');
    found.push(...page);
    if (query.newestFirst) rest.through = page.at(-1).position - 1;
    else rest.after = page.at(-1).position;
  }
}

const viewerOf = (userId, erasedThrough = 0) => ({ userId, erasedThrough });
/** Without the fields that are undefined, and with payloads as text. */
const plain = (items) =>
  JSON.stringify(items, (key, value) => {
    if (key === 'payload') return Buffer.from(value.data).toString();
    return value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
  });

function readingSuite(t, bench, hasArchive) {
  const { history, mover, add } = bench;

  t.test('events read the same wherever the boundary lies, and while it moves', async (t) => {
    const audiences = [['ann'], ['bob'], undefined, ['ann', 'bob'], ['ann'], ['é\u0001"']];
    const events = [];
    for (let part = 0; part < 4; part++) {
      const last = events.at(-1)?.position ?? 0;
      await until(() => Date.now() > timeOfPosition(last));
      const some = Array.from({ length: 12 }, (_, i) => ({
        type: i % 4 ? 'order.paid' : 'user.é%',
        audience: audiences[i % 6],
        channels: i % 5 ? undefined : ['eu', 'us'],
        ownId: i === 0 ? 'own' : undefined,
        isText: i === 7 || undefined,
        traceparent: i === 3 ? `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` : undefined,
        payload: JSON.stringify(i % 2 ? ODD_TEXT : ODD_TEXT.repeat(200)),
      }));
      events.push(...(await add(...some)));
    }
    const positions = events.map(({ position }) => position);
    const queries = [
      {},
      { after: positions[5], through: positions[40] },
      { viewer: viewerOf('ann') },
      { viewer: viewerOf('ann', positions[20]) },
      { viewer: viewerOf('é\u0001"'), patterns: ['order.*'] },
      { viewer: viewerOf('bob'), channel: 'eu' },
      { patterns: ['*.é%', 'nothing'] },
      { viewer: viewerOf('nobody'), patterns: ['nothing'] },
    ].flatMap((query) => [false, true].map((newestFirst) => ({ after: 0, count: 5, newestFirst, ...query })));
    const expected = ({ after, through = FOREVER, viewer, patterns, channel, newestFirst }) => {
      const found = events.filter(
        ({ position, audience, type, channels }) =>
          position > after &&
          position <= through &&
          (!viewer || !audience || (audience.includes(viewer.userId) && position > viewer.erasedThrough)) &&
          (!patterns || patterns.some((pattern) => matchesPattern(pattern, type))) &&
          (!channel || channels?.includes(channel)),
      );
      return newestFirst ? found.reverse() : found;
    };
    const check = async () => {
      const found = await Promise.all(queries.map((query) => allOf(history, query)));
      t.same(found.map(plain), queries.map(expected).map(plain));
      t.equal(plain(await bench.at(positions[0] - 1, ...positions, FOREVER)), plain(events));
      t.equal((await history.eventByOwnId(viewerOf('ann'), 'own')).id, events[36].id, 'the newest with that own id');
      t.equal(await history.eventByOwnId(viewerOf('bob'), 'own'), undefined);
      t.equal(await history.eventByOwnId(viewerOf('ann', positions[36]), 'own'), undefined);
    };
    await check();
    if (!hasArchive) return;
    for (const last of [11, 23, 35, 47])
      await Promise.all([check(), mover.moveEvents(timeOfPosition(positions[last]))]);
    t.equal(await bench.store.log.length(), 0, 'Redis has given them up');
    await check();
  });

  t.test('large payloads come a few megabytes at a time', async (t) => {
    const payload = JSON.stringify('x'.repeat(900_000));
    const events = await add(...Array(5).fill({ payload, audience: ['large'] }));
    await bench.moveAll();
    const query = { after: events[0].position - 1, count: 100, viewer: viewerOf('large') };
    t.ok((await history.events(query)).length < 5);
    for (const found of [await allOf(history, query), await bench.at(...events.map(({ position }) => position))])
      t.same(
        found.map((event) => event.payload.toString() === payload),
        Array(5).fill(true),
      );
  });

  t.test('attempts read the same wherever the boundary lies, and while it moves', async (t) => {
    const [log, neighbour] = [await bench.log(), await bench.log()];
    const start = Date.now() - 60_000;
    const ids = [`evt_${start}000abcdef`, `evt_${start}001abcdef`, 'evt_test_1'];
    for (let i = 0; i < 30; i++) {
      const outcome = ['delivered', 'retrying', 'retrying', 'failed'][i % 4];
      const texts = i % 4 ? { status: null, error: ODD_TEXT, response: ODD_TEXT.repeat(i * 3) } : {};
      await log.record({ time: start + i * 1000, eventId: ids[i % 3], number: i, outcome, manual: i === 7, ...texts });
    }
    await neighbour.record({ time: start, eventId: ids[0] });
    const attempts = await log.all();
    t.same(
      attempts.map(({ sequence }) => sequence),
      [...Array(30).keys()],
    );
    const [since, till] = [start + 4000, start + 25_000];
    const cases = [
      [{}, () => true],
      [{ after: 3, before: 27 }, ({ sequence }) => sequence > 3 && sequence < 27],
      [{ eventId: ids[1] }, ({ eventId }) => eventId === ids[1]],
      [{ eventId: ids[2] }, ({ eventId }) => eventId === ids[2]],
      [{ eventId: `evt_${start}000zzzzzz` }, () => false],
      [{ succeeded: true }, ({ outcome }) => outcome === 'delivered'],
      [
        { succeeded: false, since, until: till },
        ({ outcome, time }) => outcome !== 'delivered' && time >= since && time <= till,
      ],
    ];
    const paged = async (query) => {
      const page = await history.attempts({ ...log.key, count: 4, ...query });
      const cursor = { [query.oldestFirst ? 'after' : 'before']: page.at(-1)?.sequence };
      return page.length < 4 ? page : [...page, ...(await paged({ ...query, ...cursor }))];
    };
    const check = async () => {
      const [forwards, backwards, counts] = await Promise.all([
        Promise.all(cases.map(([query]) => paged({ ...query, oldestFirst: true }))),
        Promise.all(cases.map(([query]) => paged(query))),
        history.countAttempts(log.key, since, till),
      ]);
      t.same(
        forwards.map(plain),
        cases.map(([, test]) => plain(attempts.filter(test))),
      );
      t.same(
        backwards.map(plain),
        cases.map(([, test]) => plain(attempts.filter(test).reverse())),
      );
      t.same(counts, { delivered: 6, retrying: 11, failed: 5, skipped: 0 });
    };
    await check();
    if (!hasArchive) return;
    for (const last of [5, 14, 22, 29])
      await Promise.all([check(), mover.moveAttempts(log.shard, start + last * 1000)]);
    t.same(await bench.store.history.attempts({ ...log.key, count: 1 }), [], 'Redis has given them up');
    await check();
  });

  t.test('erasure reaches old and new alike, and nothing else', async (t) => {
    const some = () =>
      [['leaver'], ['leaver', 'other'], undefined, ['other']].map((audience) => ({ audience, payload: '7' }));
    const log = await bench.log();
    const old = await add(...some());
    await log.record({ response: 'old' });
    await log.record({ response: 'stays' });
    await bench.moveAll();
    const recent = await add(...some());
    await log.record({ response: 'new' });

    await history.erasePayloadsOf(viewerOf('leaver'));
    for (const events of [old, recent]) t.equal(await history.erasePayload(events[3].position), true);
    t.equal(await history.erasePayload(1000), false);
    for (const sequence of [0, 2, 3]) t.equal(await history.eraseResponse(log.key, sequence), sequence < 3);
    const positions = [...old, ...recent].map(({ position }) => position);
    const before = await bench.at(...positions);
    await bench.moveAll();
    t.equal(plain(await bench.at(...positions)), plain(before));
    t.same(
      before.map(({ payload, erased }) => `${payload} ${erased}`),
      [0, 1].flatMap(() => ['null true', '7 undefined', '7 undefined', 'null true']),
    );
    t.same(
      (await log.all()).map(({ response, erased }) => [response, Boolean(erased)]),
      [
        ['', true],
        ['stays', false],
        ['', true],
      ],
    );
  });
}

function archiveSuite(t, bench, database) {
  const { history, store, link, mover, add } = bench;
  const state = async () => link.archive.read('state', await link.claim());
  /** Runs `during` between the archiver's read and its write, and `afterwards` between its write and its trim. */
  function intercept(name, { during, afterwards }) {
    const { archive } = link;
    const { write } = archive;
    archive.write = async (called, ...args) => {
      if (called !== name) return write.call(archive, called, ...args);
      archive.write = write;
      await during?.();
      const result = await archive.write(called, ...args);
      await afterwards?.();
      return result;
    };
  }
  const crash = () => Promise.reject(new Error('killed'));

  t.test('what is erased while the archiver carries it stays erased', async (t) => {
    const secret = randomBytes(12).toString('hex');
    const payload = JSON.stringify(secret);
    const [archived] = await add({ payload });
    await bench.moveAll();
    await history.erasePayload(archived.position);
    const events = await add({ payload }, { payload, audience: ['racer'] }, { payload: '1', audience: ['racer', 'b'] });
    const eraseBoth = () => [history.erasePayload(events[0].position), history.erasePayloadsOf(viewerOf('racer'))];
    intercept('writeEvents', { during: () => Promise.all(eraseBoth()) });
    await mover.moveEvents(FOREVER);

    const [log, doomed] = [await bench.log(), await bench.log()];
    await log.record({ response: secret });
    intercept('writeAttempts', { during: () => history.eraseResponse(log.key, 0) });
    await mover.moveAttempts(log.shard, FOREVER);
    await doomed.record({ response: secret });
    intercept('writeAttempts', {
      during: () => expectStatus(204, doomed.account.delete('/account')).then(() => mover.deleteLogs(doomed.shard)),
    });
    await mover.moveAttempts(doomed.shard, FOREVER);

    const found = await bench.at(...events.map(({ position }) => position));
    t.same(
      found.map((event) => String(event.payload)),
      ['null', 'null', '1'],
    );
    t.match(await log.all(), [{ erased: true }]);
    await until(async () => !(await database.holds(secret)), { label: 'no trace of the secret' });
  });

  t.test("a deleted subscription's archived attempts are removed", async (t) => {
    const log = await bench.log();
    await log.record();
    await bench.moveAll();
    const archived = async () => link.archive.read('attempts', await link.claim(), { ...log.key, count: 9 });
    t.equal((await archived()).length, 1);
    await expectStatus(204, log.account.delete(`/subscriptions/${log.key.subscriptionId}`));
    await until(async () => (await archived()).length === 0);
  });

  t.test('a crash between the write and the trim doubles nothing', async (t) => {
    const log = await bench.log();
    const { events: held } = await state();
    const events = await add({}, {});
    await log.record({ number: 1 });
    intercept('writeEvents', { afterwards: crash });
    await t.rejects(mover.moveEvents(FOREVER), /killed/);
    intercept('writeAttempts', { afterwards: crash });
    await t.rejects(mover.moveAttempts(log.shard, FOREVER), /killed/);
    events.push(...(await add({})));
    await log.record({ number: 2 });
    for (const step of [() => {}, () => Promise.all([bench.moveAll(), bench.moveAll()])]) {
      await step();
      t.equal(plain(await allOf(history, { after: events[0].position - 1, count: 9 })), plain(events));
      t.same(
        (await log.all()).map(({ sequence, number }) => [sequence, number]),
        [
          [0, 1],
          [1, 2],
        ],
      );
    }
    t.equal((await state()).events, held + 3);
  });

  t.test('a step of several batches that is cut short loses none, and no erasure', async (t) => {
    await bench.moveAll();
    const payload = JSON.stringify('x'.repeat(900_000));
    const positions = (await add(...Array(20).fill({ payload }))).map(({ position }) => position);
    intercept('writeEvents', { afterwards: crash });
    await t.rejects(mover.moveEvents(FOREVER), /killed/);
    // The second batch is read while the first is written.
    intercept('writeEvents', { afterwards: () => history.erasePayload(positions[10]) });
    t.equal(await mover.moveEvents(FOREVER), false);
    t.equal(await bench.store.log.length(), 0);
    t.same(
      (await allOf(history, { after: positions[0] - 1, count: 100 })).map((event) => [event.position, event.bytes]),
      positions.map((position, i) => [position, i === 10 ? 'null'.length : payload.length]),
    );
  });

  t.test('a Redis that counts attempts from an earlier number again loses none', async (t) => {
    const log = await bench.log();
    const time = Date.now();
    for (const number of [1, 2, 3]) await log.record({ number, time });
    await bench.moveAll();
    // As a backup that was made after the first attempt.
    await store.redis.hset(log.shard.keys.key('subscription', log.key.subscriptionId), 'attempts_trimmed', 0);
    for (const number of [1, 4]) await log.record({ number, time });
    await bench.moveAll();
    t.same(
      (await log.all()).map(({ sequence, number }) => [sequence, number]),
      [
        [0, 1],
        [1, 2],
        [2, 3],
        [3, 4],
      ],
    );
  });

  t.test('retention keeps what is owed, and only for as long as it is', async (t) => {
    const log = await bench.log('owed');
    const [first, owed, last] = await add({}, { type: 'owed', audience: [log.key.userId] }, {});
    await log.account.untilSubscription({ id: log.key.subscriptionId }, ({ retrying_count }) => retrying_count === 1);
    await bench.moveAll();
    const expirer = new Expirer(link);
    while (await expirer.expire(Date.now() + 40 * DAY));
    await expirer.release();
    t.equal(plain(await bench.at(first.position, owed.position, last.position)), plain([owed]));
    t.equal(plain(await allOf(history, { after: 0, count: 9 })), plain([owed]), 'an export finds it');
    t.same(await link.archive.read('attempts', await link.claim(), { ...log.key, count: 9 }), []);
    t.equal((await state()).events, 1);
    t.equal(await database.liveRows(), 0, 'the space is free');

    await history.erasePayloadsOf(viewerOf(log.key.userId));
    t.match(await bench.at(owed.position), [{ erased: true }]);
    await expectStatus(204, log.account.delete('/account'));
    await expirer.release();
    t.same(await bench.at(owed.position), []);
    t.equal((await state()).events, 0);

    const next = await add({ audience: ['later'] });
    await bench.moveAll();
    const found = await allOf(history, { after: 0, count: 9, viewer: viewerOf('later') });
    t.equal(plain(found), plain(next), 'a clock that was 40 days ahead costs nothing that comes after');
  });
}

/** With its index entries and an attempt, for each of GitHub's example payloads. */
async function checkSize(t, bench) {
  const { archive } = bench.link;
  const examples = createRequire(import.meta.url)('@octokit/webhooks-examples').flatMap((type) => type.examples);
  const events = await bench.add(
    ...examples.map((example, i) => ({ payload: JSON.stringify(example), audience: [`a${i}`] })),
  );
  const log = await bench.log();
  await Promise.all(events.map(({ id }) => log.record({ eventId: id })));
  const size = async () => {
    // An erasure folds SQLite's write-ahead log into its file.
    await bench.history.erasePayload(1000);
    return archive.read('sizeBytes');
  };
  const before = await size();
  await bench.moveAll();
  const share = ((await size()) - before) / events.reduce((total, { bytes }) => total + bytes, 0);
  t.ok(share > 0.1 && share < 1 / 3, `${share.toFixed(2)} of their raw size`);
}

function wholeSuite(t, bench, database) {
  readingSuite(t, bench, true);
  t.test("GitHub's example payloads take under a third of their size", (t) => checkSize(t, bench));
  archiveSuite(t, bench, database);
}

const LIVE_ROWS = `SELECT (SELECT count(*) FROM hooklane_events) + (SELECT count(*) FROM hooklane_lookup)
  + (SELECT count(*) FROM hooklane_attempts) AS count`;

t.test('Redis alone', async (t) => readingSuite(t, await startBench(t, 'off'), false));

t.test('SQLite', async (t) => {
  const path = join(folder, 'archive.sqlite');
  wholeSuite(t, await startBench(t, `sqlite:${path}`), {
    // In another process, since closing the file would drop this one's locks on it.
    holds: async (text) => spawnSync('grep', ['-rq', text, folder]).status === 0,
    liveRows: async () => new Libsql(path).prepare(LIVE_ROWS).get().count,
  });
});

t.test('PostgreSQL', needsPostgres, async (t) => {
  const postgres = await startPostgres(t);
  const columns = 'SELECT payload AS bytes FROM hooklane_events UNION ALL SELECT details FROM hooklane_attempts';
  wholeSuite(t, await startBench(t, postgres.url), {
    holds: async (text) =>
      (await postgres.query(`SELECT 1 FROM (${columns}) AS t WHERE position('${text}' IN bytes) > 0`)).length > 0,
    liveRows: async () => Number((await postgres.query(LIVE_ROWS))[0].count),
  });
});
