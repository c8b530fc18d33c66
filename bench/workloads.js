import { archiving, disk, HISTORY_PER_SECOND, history } from './scenarios/archive.js';
import { backlog } from './scenarios/backlog.js';
import { EVENTS_PER_SECOND, HANGING_BACKLOG, ISOLATION_SECONDS, isolation, latency } from './scenarios/latency.js';
import { besideFilters, besideHistory } from './scenarios/neighbours.js';
import { TENANT_ORIGINS } from './scenarios/rig.js';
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
 * @property {number} [lastsMs] how long a run must take, if that is long
 */

/**
 * @typedef {object} Workload
 * @property {string} name
 * @property {string} title
 * @property {string} figure what the cases are compared by: the first against each of the others
 * @property {string[]} [alsoCompared] further figures
 * @property {Case[]} cases
 * @property {Case} [principal] the case that further builds are measured in; the first by default
 * @property {number} [mostRounds] for one whose runs are long, or that is only for orientation
 */

const EVERY_SUBJECT = ['hooklane', 'baseline', 'limit'];
const SERVICES = ['hooklane', 'baseline'];
const HOOKLANE = ['hooklane'];
const ARCHIVES = ['sqlite', 'postgres'];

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

  const among = (accounts, more) => ({ conditions: { tenants: sized(accounts), ...more } });
  const once = (accounts, more) => ({ ...among(accounts, more), singleUse: true });
  const manyTenants = (name, title, loadFor) => {
    const counts = [100_000, 10_000].map((accounts) =>
      cases(`${name}-${sized(accounts)}`, HOOKLANE, throughput, loadFor(sized(accounts)), among(accounts)),
    );
    return workload(name, 'deliveriesPerSecond', title, ...counts);
  };
  const filtered = (name, title, conditions, kinds) => {
    const beside = (kind) =>
      cases(
        kind ?? 'alone',
        HOOKLANE,
        besideFilters,
        { events: sized(1000), subscriptions: sized(2000), kind },
        { conditions },
      );
    const planned = workload(name, 'deliveriesPerSecond', title, beside(), ...kinds.map(beside));
    return atMost(3, { ...planned, principal: planned.cases[1] });
  };
  const reading = (subjects, others) =>
    cases(`beside-${others}`, subjects, besideHistory, { others }, { conditions: { tenants: 1 } });

  return [
    {
      ...workload(
        'tenants',
        'deliveriesPerSecond',
        `${sized(5000)} accounts with a subscription each, on ${TENANT_ORIGINS} origins; each event to one of them`,
        cases('tenants', [...EVERY_SUBJECT, ...ARCHIVES], throughput, lasting(5), among(5000)),
      ),
      alsoCompared: ['redisCpuPerDelivery', 'redisOwnCpuPerDelivery'],
    },
    manyTenants('tenants-many', `tenants with ${sized(100_000)} accounts, against a tenth as many`, () => lasting(5)),
    manyTenants('tenants-known', 'tenants-many, once every account has had an event', (firstEvents) => ({
      ...lasting(5),
      firstEvents,
    })),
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
      3,
      workload(
        'isolation-sudden',
        'p99Ms',
        'isolation, with receivers that answer once and then hang, and room for 1000 requests',
        cases(
          'isolation-sudden',
          HOOKLANE,
          isolation,
          { hanging: sized(200), answersFirst: true },
          { conditions: { subscriptions: 1, env: { WEBHOOK_MAX_IN_FLIGHT: '1000' } }, singleUse: true },
        ),
        steadyToOne[0],
      ),
    ),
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
    filtered(
      'filters',
      `one subscription alone, and beside an account with ${sized(2000)} to * that each have 99 conditions`,
      { subscriptions: 1 },
      ['ids', 'ranges', 'unindexable'],
    ),
    filtered('filters-addressed', 'filters, with the events addressed', { tenants: 1 }, ['ids', 'unindexable']),
    atMost(3, {
      ...workload(
        'reads',
        'pullMs',
        `an account's three events among ${sized(200_000)} of another's, against among 3`,
        reading(HOOKLANE, sized(200_000)),
        reading(HOOKLANE, 3),
        reading(ARCHIVES, sized(200_000)),
      ),
    }),
    atMost(
      1,
      workload(
        'history',
        'deliveriesPerSecond',
        `${sized(2_000_000)} events to ${sized(5000)} accounts, ${HISTORY_PER_SECOND} a second, through a Redis of 256 MB`,
        cases(
          'history',
          ARCHIVES,
          history,
          { events: sized(2_000_000) },
          {
            ...once(5000, { maxmemory: '256mb', env: { WEBHOOK_ARCHIVE_AFTER: undefined } }),
            lastsMs: (1000 * sized(2_000_000)) / HISTORY_PER_SECOND,
          },
        ),
      ),
    ),
    atMost(
      1,
      workload(
        'archiving',
        'archivedPerSecond',
        `a worker with nothing else to do archives ${sized(200_000)} events of ${sized(5000)} accounts`,
        cases(
          'archiving',
          ARCHIVES,
          archiving,
          { events: sized(200_000) },
          once(5000, { env: { WEBHOOK_ARCHIVE_AFTER: '1d' } }),
        ),
      ),
    ),
    atMost(
      1,
      workload(
        'drain-archive',
        'deliveriesPerSecond',
        `a fresh worker drains ${sized(100_000)} events of ${sized(1000)} accounts from Redis, and from an archive`,
        cases('drain', [...HOOKLANE, ...ARCHIVES], backlog, { deliveries: sized(100_000) }, once(1000)),
      ),
    ),
    atMost(
      1,
      workload(
        'disk',
        'diskPercent',
        'the size of an archive of @octokit/webhooks-examples, each event with its attempt',
        cases('disk', ARCHIVES, disk, { events: sized(30_000) }, once(1000, { payloadKind: 'github' })),
      ),
    ),
  ];
}
