import { now } from '../support/clock.js';
import { storedBytes } from '../support/redis-usage.js';
import { FILL_BATCH_SIZE, measureBytesPerEvent, meterCpu } from './costs.js';
import { TYPES } from './rig.js';

const MOST_DELIVERIES = 2_000_000;
const EVENTS_TO_SIZE = 3000;
const WARM_UP_STEPS = 4;
const API_WARM_UP_SHARE = 0.2;
const IDLE_PER_TYPE = 1000;

/** @typedef {import('./rig.js').Rig} Rig */
/** @typedef {import('../workloads.js').Measure} Measure */

/**
 * Publishes as fast as the subject accepts, and times from the first trigger sent to the last delivery received.
 * The subjects differ severalfold in speed, so each gets as many events as its last run says it delivers in `seconds`.
 * @param {Rig} rig
 * @param {{seconds: number, warmUpSeconds: number, batchSize?: number, idle?: number, firstEvents?: number}} load
 *   `firstEvents` are delivered before the warm-up
 * @returns {Promise<Measure>}
 */
export async function throughput(rig, { seconds, warmUpSeconds, batchSize, idle = 0, firstEvents }) {
  for (let made = 0; made < idle; made += IDLE_PER_TYPE) {
    await rig.subject.subscribe(`${TYPES.idle}_${made}`, rig.receiver.urls(Math.min(IDLE_PER_TYPE, idle - made)));
  }

  if (firstEvents) await burst(rig, firstEvents, FILL_BATCH_SIZE);

  // The deliveries of a short warm-up take too few triggers to have the API's code compiled.
  const warmUntil = now() + warmUpSeconds * 1000 * API_WARM_UP_SHARE;
  while (rig.subject.stores && now() < warmUntil) {
    await rig.subject.publish({ type: TYPES.unheard, first: 0, count: batchSize ? 4 * batchSize : 200, batchSize });
  }

  const eventsFor = (duration, { events, deliveredMs }) =>
    rig.wholeCycles(Math.min((duration * 1000 * events) / deliveredMs, MOST_DELIVERIES / rig.subscriptions));

  let last = await burst(rig, rig.wholeCycles(50), batchSize);
  for (let step = 0; step < WARM_UP_STEPS; step++) {
    last = await burst(rig, eventsFor(warmUpSeconds / WARM_UP_STEPS, last), batchSize);
  }

  return withCosts(rig, async () => {
    last = await burst(rig, eventsFor(seconds, last), batchSize);
    return last;
  });
}

/**
 * Publishes an event only when the one before has arrived everywhere, so no subscription is ever owed two.
 * @param {Rig} rig
 * @param {{events: number, warmUpEvents: number}} load
 * @returns {Promise<Measure>}
 */
export async function oneAtATime(rig, { events, warmUpEvents }) {
  for (let sent = 0; sent < warmUpEvents; sent++) await burst(rig, 1);
  return withCosts(rig, async () => {
    let deliveredMs = 0;
    for (let sent = 0; sent < events; sent++) deliveredMs += (await burst(rig, 1)).deliveredMs;
    return { events, deliveredMs };
  });
}

/**
 * @param {Rig} rig
 * @param {number} count
 * @param {number} [batchSize]
 * @returns {Promise<{events: number, acceptedMs: number, deliveredMs: number}>}
 */
export async function burst(rig, count, batchSize) {
  const events = await rig.expect(count);
  const start = now();
  await rig.subject.publish({ ...events, batchSize });
  const acceptedMs = now() - start;
  return { events: count, acceptedMs, deliveredMs: (await rig.arrivals()).last - start };
}

/** @returns {Promise<Measure>} */
async function withCosts(rig, timedPart) {
  const { archive } = rig.subject;
  const keeps = rig.subject.stores && !archive;
  const bytesPerEvent = keeps && (await measureBytesPerEvent(rig, rig.wholeCycles(EVENTS_TO_SIZE)));
  await archive?.caughtUp();

  return async () => {
    const bytesBefore = keeps && (await storedBytes(rig.redis));
    const stopMeter = await meterCpu(rig);
    const { events, acceptedMs, deliveredMs } = await timedPart();
    const deliveries = events * rig.subscriptions;
    const figures = { events, timedMs: deliveredMs, deliveriesPerSecond: (deliveries * 1000) / deliveredMs };
    // The archiver's work on these events counts as their cost, and must not fall into another subject's turn.
    await archive?.caughtUp();
    Object.assign(figures, await stopMeter(events));
    if (!keeps) return figures;

    const grown = (await storedBytes(rig.redis)) - bytesBefore;
    return {
      ...figures,
      ...(acceptedMs && { acceptedMs, acceptedPerSecond: (events * 1000) / acceptedMs }),
      bytesPerEvent,
      bytesPerAttempt: (grown - events * bytesPerEvent) / deliveries,
    };
  };
}
