// What one account's filters and history cost another.
import { until } from '../../test/support/wait.js';
import { inParallel } from '../subjects/service.js';
import { now } from '../support/clock.js';
import { percentile } from '../support/statistics.js';
import { deliver } from './archive.js';
import { TYPES } from './rig.js';
import { burst } from './throughput.js';

const WARM_UP_BURSTS = 3;
const READS = 21;

/** @typedef {import('./rig.js').Rig} Rig */
/** @typedef {import('../workloads.js').Measure} Measure */

const anyOf = (length, branch) => ({ $or: Array.from({ length }, (_, i) => branch(i)) });

/** The filter of the nth subscription. No payload of the benchmark passes any. */
export const FILTERS = {
  ids: (n) => anyOf(99, (i) => ({ order: `ord_${n}_${i}` })),
  ranges: (n) => anyOf(99, (i) => ({ amount: { $gte: 20_000 + n * 1000 + i * 10, $lt: 20_005 + n * 1000 + i * 10 } })),
  // No index helps here: every branch is about what the payload lacks.
  unindexable: (n) => anyOf(49, (i) => ({ [`absent_${n}_${i}`]: { $exists: false }, status: { $ne: 'paid' } })),
};

/**
 * Times single triggers to their delivery, while another account has subscriptions to `*` with these filters.
 * @param {Rig} rig
 * @param {{events: number, subscriptions: number, kind?: keyof typeof FILTERS}} load
 * @returns {Promise<Measure>}
 */
export async function besideFilters(rig, { events, subscriptions, kind }) {
  const { hooklane } = rig.subject;
  for (let i = 0; i < WARM_UP_BURSTS; i++) await burst(rig, events);
  const token = await hooklane.register('picky');
  await inParallel(rig.receiver.urls(kind ? subscriptions : 0), (url, n) =>
    hooklane.call('POST', '/subscribe', token, { event: '*', url, filter: FILTERS[kind](n) }),
  );
  // This run includes reading and indexing the filters.
  const firstMs = (await burst(rig, events)).deliveredMs;
  return async () => {
    const { deliveredMs } = await burst(rig, events);
    return { events, firstMs, timedMs: deliveredMs, deliveriesPerSecond: (events * 1000) / deliveredMs };
  };
}

async function medianMs(read) {
  const times = [];
  // A build that scans takes seconds for each.
  for (const giveUpAt = now() + 2000; times.length < READS && now() < giveUpAt; ) {
    const start = now();
    await read();
    times.push(now() - start);
  }
  return percentile(times, 50);
}

/**
 * Times the reads of an account that has three events, spread among those of another. Also looks for the attempt of
 * the other account's oldest event.
 * @param {Rig} rig
 * @param {{others: number}} load
 * @returns {Promise<Measure>}
 */
export async function besideHistory(rig, { others }) {
  const { hooklane, archive } = rig.subject;
  const [busy] = hooklane.subscriptions;
  const token = await hooklane.register('quiet');
  const call = (method, path, body) => hooklane.call(method, path, token, body);
  const { id } = await call('POST', '/subscribe', { event: TYPES.idle, url: rig.receiver.urls(1)[0] });
  await call('PATCH', `/subscriptions/${id}`, { is_active: false });
  for (let i = 0; i < 3; i++) {
    await hooklane.trigger({ event: TYPES.idle, payload: {}, accounts: ['quiet'] });
    await deliver(rig, Math.ceil(others / 3));
  }
  await archive?.caughtUp();
  const [oldest] = (await hooklane.call('GET', '/events?limit=1', busy.token)).data;

  let emptyPages;
  async function find(wanted, path, reader = token) {
    for (let found = 0, cursor = ''; ; ) {
      const page = await hooklane.call('GET', `${path}&cursor=${cursor}`, reader);
      found += page.data.length;
      if (page.data.length === 0) emptyPages++;
      if (found === wanted) return;
      if (!(page.has_more ?? page.next)) throw new Error(`${path} gave ${found} of ${wanted}`);
      cursor = page.next;
    }
  }
  async function replay() {
    const started = await call('POST', `/subscriptions/${id}/replay`, { since: '2000-01-01T00:00:00Z' });
    const isDone = async () => (await call('GET', `/subscriptions/${id}/replays/${started.id}`)).status === 'done';
    await until(isDone, { timeout: 120_000, label: 'the replay' });
  }

  return async () => {
    emptyPages = 0;
    return {
      pullMs: await medianMs(() => find(3, '/events?limit=100')),
      listMs: await medianMs(() => find(3, '/events?order=desc')),
      replayMs: await medianMs(replay),
      oldAttemptMs: await medianMs(() =>
        find(1, `/subscriptions/${busy.id}/attempts?event_id=${oldest.id}`, busy.token),
      ),
      emptyPages,
    };
  };
}
