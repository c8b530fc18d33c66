import { backlog } from './scenarios/backlog.js';
import { EVENTS_PER_SECOND, HANGING_BACKLOG, ISOLATION_SECONDS, isolation, latency } from './scenarios/latency.js';
import { oneAtATime, throughput } from './scenarios/throughput.js';

/** @typedef {() => Promise<Record<string, number>>} Measure one timed run */

/**
 * @typedef {object} Case one subject under one load
 * @property {string} id
 * @property {string} subject
 * @property {(rig: import('./scenarios/rig.js').Rig, load: any) => Promise<Measure>} scenario sets up and warms up
 * @property {object} load
 * @property {import('./scenarios/rig.js').Conditions} [conditions]
 * @property {boolean} [singleUse] a run leaves its processes unfit for another
 */

/**
 * @typedef {object} Workload
 * @property {string} name
 * @property {string} title
 * @property {string} figure what the cases are compared by: the first against each of the others
 * @property {Case[]} cases
 * @property {number} [mostRounds] for one whose runs are long, or that is only for orientation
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
  const lasting = (seconds) => ({ seconds: seconds * scale, warmUpSeconds: 8 * Math.min(scale, 1) });
  const workload = (name, figure, title, ...groups) => ({ name, title, figure, cases: groups.flat() });
  const atMost = (mostRounds, planned) => ({ ...planned, mostRounds });
  const busyExcept = (name, title, subjects, conditions) =>
    atMost(
      3,
      workload(name, 'deliveriesPerSecond', title, cases(name, subjects, throughput, lasting(3), { conditions })),
    );

  const busy = cases('busy', EVERY_SUBJECT, throughput, lasting(5));
  const ingest = cases('ingest', SERVICES, throughput, lasting(5));
  // Accepting is far quicker than delivering, so a run must be long for its first part to be worth timing.
  const inBatches = (name, batchSize) =>
    workload(
      name,
      'acceptedPerSecond',
      `ingest in batches of ${batchSize}, against single triggers`,
      cases(name, HOOKLANE, throughput, { ...lasting(15), batchSize }),
      ingest[0],
    );
  const steady = (name, subscriptions) =>
    cases(name, SERVICES, latency, { seconds: 5 * scale }, { conditions: { subscriptions } });
  const steadyToOne = steady('latency-one', 1);
  const waiting = (subjects, deliveries) =>
    cases(`backlog-${sized(deliveries)}`, subjects, backlog, { deliveries: sized(deliveries) }, { singleUse: true });
  const besideHanging = (name, hanging) =>
    workload(
      name,
      'p99Ms',
      `latency-one beside ${hanging} receivers that hang, for ${ISOLATION_SECONDS} s from the moment that ` +
        `their backlog of ${HANGING_BACKLOG} events is accepted`,
      cases(name, HOOKLANE, isolation, { hanging }, { conditions: { subscriptions: 1 }, singleUse: true }),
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
    atMost(
      3,
      workload(
        'workers',
        'deliveriesPerSecond',
        'busy with two workers, against one',
        cases('workers', HOOKLANE, throughput, busy[0].load, { conditions: { workers: 2 } }),
        busy[0],
      ),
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
      cases(
        'wide',
        EVERY_SUBJECT,
        oneAtATime,
        { events: 2, warmUpEvents: 4 },
        { conditions: { subscriptions: sized(10_000) } },
      ),
    ),
    workload('ingest', 'acceptedPerSecond', 'single triggers for 10 subscriptions, while the worker delivers', ingest),
    inBatches('batch', 1000),
    atMost(3, inBatches('batch-small', 100)),
    workload(
      'latency',
      'p99Ms',
      `trigger sent to delivery received at ${EVENTS_PER_SECOND} events a second, 10 subscriptions`,
      steady('latency', 10),
    ),
    workload('latency-one', 'p99Ms', 'latency with 1 subscription', steadyToOne),
    atMost(3, besideHanging('isolation', sized(200))),
    atMost(3, besideHanging('isolation-wide', sized(5000))),
    atMost(
      1,
      workload(
        'memory',
        'bytesPerWaitingDelivery',
        'Redis memory for a waiting delivery, beyond its event',
        waiting(HOOKLANE, 100_000),
        // Its jobs are all of one size, and slow to drain.
        waiting(['baseline'], 10_000),
      ),
    ),
    atMost(
      1,
      workload(
        'drain',
        'deliveriesPerSecond',
        `a fresh worker drains ${sized(1_000_000)} deliveries, against a tenth as many`,
        waiting(HOOKLANE, 1_000_000),
        waiting(HOOKLANE, 100_000),
      ),
    ),
  ];
}
