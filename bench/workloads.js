import { backlog } from './scenarios/backlog.js';
import { EVENTS_PER_SECOND, HANGING_BACKLOG, ISOLATION_SECONDS, isolation, latency } from './scenarios/latency.js';
import { oneAtATime, throughput } from './scenarios/throughput.js';

/**
 * @typedef {object} Case one subject under one load. Workloads that list the same case share its runs
 * @property {string} id
 * @property {string} subject
 * @property {(rig: import('./scenarios/rig.js').Rig, load: any) => Promise<Record<string, number>>} scenario
 * @property {object} load
 * @property {import('./scenarios/rig.js').Conditions} [conditions]
 * @property {boolean} [once] too long to repeat in every round
 */

/**
 * @typedef {object} Workload
 * @property {string} name
 * @property {string} title
 * @property {string} figure what the cases are compared by: the first against each of the others
 * @property {Case[]} cases
 */

const EVERY_SUBJECT = ['hooklane', 'baseline', 'limit'];
const SERVICES = ['hooklane', 'baseline'];
const HOOKLANE = ['hooklane'];

function cases(name, subjects, scenario, load, more) {
  return subjects.map((subject) => ({ id: `${name}/${subject}`, subject, scenario, load, ...more }));
}

/**
 * Unless a title says otherwise: 10 subscriptions, every event to all, 1 KB payloads, one request for each trigger.
 * @param {number} scale multiplies durations and sizes
 * @returns {Workload[]}
 */
export function defineWorkloads(scale) {
  const sized = (count) => Math.ceil(count * scale);
  // Every subject is still being compiled in its first seconds.
  const lasting = (seconds) => ({ seconds: seconds * scale, warmUpSeconds: 3 * Math.min(scale, 1) });
  const workload = (name, figure, title, ...groups) => ({ name, title, figure, cases: groups.flat() });
  const busyExcept = (name, title, subjects, conditions) =>
    workload(name, 'deliveriesPerSecond', title, cases(name, subjects, throughput, lasting(3), { conditions }));

  const busy = cases('busy', EVERY_SUBJECT, throughput, lasting(8));
  const ingest = cases('ingest', SERVICES, throughput, lasting(6));
  const steady = (name, subscriptions) =>
    cases(name, SERVICES, latency, { seconds: 5 * scale }, { conditions: { subscriptions } });
  const steadyToOne = steady('latency-one', 1);
  const waiting = (subjects, deliveries, more) =>
    cases(`backlog-${sized(deliveries)}`, subjects, backlog, { deliveries: sized(deliveries) }, more);
  const besideHanging = (name, hanging) =>
    workload(
      name,
      'p99Ms',
      `latency-one beside ${hanging} receivers that hang, for ${ISOLATION_SECONDS} s from the moment that ` +
        `their backlog of ${HANGING_BACKLOG} events is accepted`,
      cases(name, HOOKLANE, isolation, { hanging }, { conditions: { subscriptions: 1 } }),
      steadyToOne[0],
    );

  return [
    workload('busy', 'deliveriesPerSecond', '10 subscriptions, every event to all, trigger to receiver', busy),
    workload(
      'idle',
      'deliveriesPerSecond',
      `busy beside ${sized(100_000)} subscriptions to other types`,
      cases('idle', HOOKLANE, throughput, { ...busy[0].load, idle: sized(100_000) }),
      busy[0],
    ),
    workload(
      'workers',
      'deliveriesPerSecond',
      'busy with two workers, against one',
      cases('workers', HOOKLANE, throughput, busy[0].load, { conditions: { workers: 2 } }),
      busy[0],
    ),
    busyExcept('always', 'busy with appendfsync always', SERVICES, { appendfsync: 'always' }),
    busyExcept('github', 'busy with the payloads of @octokit/webhooks-examples', EVERY_SUBJECT, {
      payloadKind: 'github',
    }),
    busyExcept('https', 'busy with an HTTPS receiver', EVERY_SUBJECT, { https: true }),
    busyExcept('slow', 'busy with a receiver that takes 100 ms', EVERY_SUBJECT, { delayMs: 100 }),
    workload(
      'wide',
      'deliveriesPerSecond',
      `one event to ${sized(10_000)} subscriptions`,
      cases('wide', EVERY_SUBJECT, oneAtATime, { events: 2 }, { conditions: { subscriptions: sized(10_000) } }),
    ),
    workload('ingest', 'acceptedPerSecond', 'single triggers for 10 subscriptions, while the worker delivers', ingest),
    workload(
      'batch',
      'acceptedPerSecond',
      'ingest in batches of 100, against single triggers',
      cases('batch', HOOKLANE, throughput, { ...lasting(8), batchSize: 100 }),
      ingest[0],
    ),
    workload(
      'latency',
      'p99Ms',
      `trigger sent to delivery received at ${EVENTS_PER_SECOND} events a second, 10 subscriptions`,
      steady('latency', 10),
    ),
    workload('latency-one', 'p99Ms', 'latency with 1 subscription', steadyToOne),
    besideHanging('isolation', sized(200)),
    besideHanging('isolation-wide', sized(5000)),
    workload(
      'memory',
      'bytesPerWaitingDelivery',
      'Redis memory for a waiting delivery, beyond its event',
      waiting(HOOKLANE, 100_000),
      // Its jobs are all of one size, and slow to drain.
      waiting(['baseline'], 10_000),
    ),
    workload(
      'drain',
      'deliveriesPerSecond',
      `a fresh worker drains ${sized(1_000_000)} deliveries, against a tenth as many`,
      waiting(HOOKLANE, 1_000_000, { once: true }),
      waiting(HOOKLANE, 100_000),
    ),
  ];
}
