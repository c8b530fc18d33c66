import { deepStrictEqual } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import t from 'tap';
import { compileFilter } from '../../dist/src/domain/filter.js';
import { Matcher } from '../../dist/src/domain/matching/matcher.js';
import { matchesPattern } from '../../dist/src/domain/pattern.js';
import { reselected, routeOf } from '../../dist/src/domain/selection.js';
import { channelSlips, filterSlips, patternSlips } from '../../dist/src/domain/slips.js';
import { parseTime } from '../../dist/src/domain/units.js';

const RUNS = { seed: 20_260_105, numRuns: 3000 };

/** Asserts that two functions agree, on inputs that give each answer often. */
function agree(t, inputs, actual, reference) {
  let matches = 0;
  const property = fc.property(...inputs, (...values) => {
    const expected = reference(...values);
    if (expected) matches++;
    return actual(...values) === expected;
  });
  t.doesNotThrow(() => fc.assert(property, RUNS));
  t.ok(matches > RUNS.numRuns / 50 && matches < RUNS.numRuns * 0.9, `${matches} matches`);
}

t.test('a pattern matches as the regular expression that it stands for', async (t) => {
  const textOf = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 });
  const reference = (pattern, type) =>
    new RegExp(`^${pattern.replaceAll('.', '\\.').replaceAll('*', '.*')}$`).test(type);
  agree(t, [textOf('aab.**'), textOf('aab.')], matchesPattern, reference);
  t.notOk(matchesPattern(`${'*a'.repeat(99)}b`, 'a'.repeat(200)), 'without backtracking');
});

/** Every path of a payload with its value. */
function flatten(value, prefix = '') {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => [
    [prefix + key, inner],
    ...flatten(inner, `${prefix}${key}.`),
  ]);
}

const OPERATORS = {
  $eq: isDeepStrictEqual,
  $ne: (value, operand) => !isDeepStrictEqual(value, operand),
  $in: (value, list) => list.some((item) => isDeepStrictEqual(value, item)),
  $nin: (value, list) => list.every((item) => !isDeepStrictEqual(value, item)),
  $gt: (value, bound) => typeof value === typeof bound && value > bound,
  $gte: (value, bound) => typeof value === typeof bound && value >= bound,
  $lt: (value, bound) => typeof value === typeof bound && value < bound,
  $lte: (value, bound) => typeof value === typeof bound && value <= bound,
  $exists: (value, wanted) => wanted === (value !== undefined),
  $contains: (value, item) => Array.isArray(value) && OPERATORS.$in(item, value),
  $elemMatch: (value, test) =>
    Array.isArray(value) && value.some((item) => (hasOperators(test) ? holds(test, item) : passes(test, item))),
};

const hasOperators = (condition) => Object.hasOwn(OPERATORS, Object.keys(condition ?? {})[0]);
const holds = (operators, value) =>
  Object.entries(operators).every(([name, operand]) => OPERATORS[name](value, operand));

function passes(filter, payload) {
  const values = new Map(flatten(payload));
  return Object.entries(filter).every(([path, condition]) => {
    if (path === '$or') return condition.some((branch) => passes(branch, payload));
    return holds(hasOperators(condition) ? condition : { $eq: condition }, values.get(path));
  });
}

const objectOf = (keys, values, minKeys = 0) =>
  fc.dictionary(keys, values, { minKeys, maxKeys: 2, noNullPrototype: true });
const bound = fc.constantFrom(0, 1, 1.5, '', '1', 'b');
const path = fc.constantFrom(
  'a',
  'a',
  'a',
  'b',
  'b',
  'a.b',
  'a.0',
  'a.0.b',
  '0',
  'a.length',
  'constructor',
  'b.toString',
);
const { value, filter } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(bound, fc.constantFrom(null, true, false)),
    fc.array(tie('value'), { maxLength: 2 }),
    objectOf(fc.constantFrom('a', 'b'), tie('value')),
  ),
  operators: fc.oneof(
    { maxDepth: 2, depthIdentifier: 'operators' },
    objectOf(fc.constantFrom('$gt', '$gte', '$lt', '$lte'), bound, 1),
    objectOf(fc.constantFrom('$eq', '$ne', '$contains'), tie('value'), 1),
    objectOf(fc.constantFrom('$in', '$nin'), fc.array(tie('value'), { maxLength: 3 }), 1),
    objectOf(fc.constant('$exists'), fc.boolean(), 1),
    objectOf(fc.constant('$elemMatch'), fc.oneof(tie('operators'), tie('plain')), 1),
  ),
  plain: objectOf(path, fc.oneof(tie('value'), { weight: 4, arbitrary: tie('operators') }), 1),
  branches: fc.array(tie('plain'), { minLength: 1, maxLength: 4 }),
  filter: fc.oneof(
    tie('plain'),
    tie('branches').map(($or) => ({ $or })),
    fc.tuple(tie('plain'), tie('branches')).map(([all, $or]) => ({ ...all, $or })),
  ),
}));
const payload = fc.oneof(value, fc.record({ a: value, b: value }, { noNullPrototype: true }));

t.test('a filter passes what a lookup in the flattened payload passes', async (t) => {
  // A filter learns from the payloads that it has seen, so it sees others first.
  const afterOthers = (filter, body, others) => [...others, body].map(compileFilter(filter)).at(-1);
  agree(t, [filter, payload, fc.array(payload, { maxLength: 3 })], afterOthers, passes);
});

t.test('a filter that failed on a value does not try every branch on that value again', async (t) => {
  const branch = (_, i) => ({
    [`k${i}`]: { $ne: 1 },
    ...(i % 2 ? { id: { $exists: false } } : { status: { $nin: ['paid', i] } }),
  });
  const test = compileFilter({ $or: Array.from({ length: 49 }, branch) });
  let reads = 0;
  const watched = (body) => new Proxy(body, { get: (target, key) => ++reads && target[key] });
  t.equal(test({ id: 1, status: 'paid' }), false);
  t.same([test(watched({ id: 2, status: 'paid' })), reads], [false, 2]);
  t.same(
    [test({ id: 2, status: 'open' }), test({ id: 1, status: 'paid' }), test({ status: 'paid' })],
    [true, false, true],
  );
});

const ANYTHING = { events: ['*'], channels: [], filter: null };
const ownerOf = (userId) => ({ userId, erasedThrough: 0 });

/** As the fan-out asks: with the payload only if it is said to be needed. */
function matched(matcher, { body, ...head }) {
  const found = [];
  const event = matcher.needsPayload(head) ? { ...head, payload: Buffer.from(JSON.stringify(body)) } : head;
  matcher.match(event, (id) => found.push(id));
  return found.sort();
}

t.test(
  'the indexes find what trying every subscription finds, through changes that the fan-out lags behind',
  async (t) => {
    const some = (items, minLength = 0) => fc.subarray(items, { minLength });
    const selection = fc.record({
      events: some(['a', 'a.b', 'a*', '*b', '*'], 1),
      channels: fc.oneof(fc.constant([]), some(['x', 'y'])),
      filter: fc.option(filter),
    });
    const event = fc.record({
      type: fc.constantFrom('a', 'a.b', 'b', 'c'),
      channels: fc.option(some(['x', 'y', 'z']), { nil: undefined }),
      audience: fc.option(some(['large', 'small', 'none'], 1), { nil: undefined, freq: 2 }),
      body: payload,
    });
    const step = fc.tuple(fc.nat(19), fc.option(selection, { freq: 8 }), event, fc.boolean());
    let deliveries = 0;
    const property = fc.property(fc.array(step, { minLength: 60, maxLength: 60 }), (steps) => {
      const [matcher, known, unrouted] = [new Matcher(), new Map(), []];
      const lastDeleted = new Map();
      let routed = 0;
      for (const [at, [n, chosen, head, catchesUp]] of steps.entries()) {
        const [id, userId] = [`s${n}`, n < 18 ? 'large' : 'small'];
        const before = known.get(id);
        const route =
          chosen && (before ? reselected(before.route, chosen, { at, routed }) : routeOf(ownerOf(userId), chosen));
        if (route) known.set(id, { ...chosen, userId, route });
        else known.delete(id);
        // A lane refuses what came before its subscription, so the matcher need not.
        if (!before || !route) lastDeleted.set(id, at);
        matcher.set(id, route ?? undefined);
        const takes = ({ userId, events, channels, filter }) =>
          (head.audience?.includes(userId) ?? true) &&
          events.some((pattern) => matchesPattern(pattern, head.type)) &&
          (channels.length === 0 || channels.some((channel) => head.channels?.includes(channel))) &&
          passes(filter ?? {}, head.body);
        unrouted.push([{ ...head, position: at + 1 }, [...known.keys()].filter((id) => takes(known.get(id)))]);
        for (const [accepted, owed] of catchesUp ? unrouted.splice(0) : []) {
          const lasting = (ids) => ids.filter((id) => lastDeleted.get(id) < accepted.position).sort();
          deepStrictEqual(lasting(matched(matcher, accepted)), lasting(owed));
          deliveries += owed.length;
          routed = accepted.position;
        }
      }
    });
    t.doesNotThrow(() => fc.assert(property, { ...RUNS, numRuns: 80, endOnFailure: true }));
    t.ok(deliveries > 2000, `${deliveries} deliveries`);
  },
);

t.test("filters that an event cannot pass are not tried, and another account's never", async (t) => {
  const ninetyNine = (n, branch) => ({ $or: Array.from({ length: 99 }, (_, i) => branch(n * 100 + i)) });
  const kinds = {
    ids: [(n) => ninetyNine(n, (id) => ({ id })), { id: 705 }],
    'ids beside a status': [(n) => ({ status: 'paid', id: n }), { status: 'paid', id: 7 }],
    'long lists': [(n) => ninetyNine(n, (id) => ({ id: { $in: [id, -id, `${id}`] } })), { id: '798' }],
    ranges: [(n) => ninetyNine(n, (id) => ({ id: { $gte: id, $lt: id + 0.5 } })), { id: 750.2 }],
    'open ranges': [(n) => ninetyNine(n, (id) => ({ [`k${id}`]: { $gt: 0 } })), { k701: 1 }],
    members: [(n) => ninetyNine(n, (id) => ({ ids: { $contains: id } })), { ids: [-1, 707] }],
    'parts of members': [(n) => ({ lines: { $elemMatch: { sku: n } } }), { lines: [{ sku: 7 }] }],
  };
  for (const [kind, [filterOf, body]] of Object.entries(kinds)) {
    const matcher = new Matcher();
    const tried = new Set();
    for (let n = 0; n < 50; n++) {
      // Compiling, which precedes a filter's first trial, is all that turns it into text.
      const watched = Object.defineProperty(filterOf(n), 'toJSON', { value: () => tried.add(n) && {} });
      matcher.set(`s${n}`, routeOf(ownerOf('picky'), { ...ANYTHING, filter: watched }));
    }
    matcher.set('t', routeOf(ownerOf('other'), ANYTHING));
    const event = { type: 'a', position: 1, body };
    t.notOk(matcher.needsPayload({ ...event, audience: ['other'] }));
    t.same([matched(matcher, { ...event, audience: ['other'] }), tried.size], [['t'], 0]);
    t.same([matched(matcher, event), matched(matcher, { ...event, audience: ['picky'] })], [['s7', 't'], ['s7']], kind);
    t.ok(tried.has(7) && tried.size <= 2, `${kind}: tried ${[...tried]}`);
  }
});

t.test('changes that the fan-out has yet to come to are bounded', async (t) => {
  let route = routeOf(ownerOf('busy'), ANYTHING);
  const change = (at, routed) => reselected(route, { ...ANYTHING, filter: { a: 'x'.repeat(16_000) } }, { at, routed });
  for (let at = 1; at <= 17; at++) route = change(at, 0);
  t.throws(() => change(18, 0), { status: 503, code: 'routing_behind' });
  t.equal(change(17, 0).earlier.length, 17, 'one with no event since the last adds nothing');
  t.equal(change(18, 18).earlier, undefined);
});

t.test('a likely slip gets a warning that names it', async (t) => {
  for (const [slip, warning] of [
    [{ amount: { gte: 100 } }, /^filter.amount .*Did you mean "\$gte" for "gte"/],
    [{ amount: { '': 100 } }, /^filter.amount has an empty key. A shell/],
    [{ $or: [{ amount: { '>=': 100 } }] }, /^filter.\$or\[0\].amount .*"\$gte"/],
    [{ lines: { $elemMatch: { n: { GT: 1 } } } }, /^filter.lines.\$elemMatch.n .*"\$gt"/],
    [{ amount: '>100' }, /Did you mean \{"\$gt"/],
    [{ amount: { $gte: '100' } }, /^filter.amount.\$gte is a string/],
    [{ amount: { $gt: 5, $lt: 1 } }, /no value lies between/],
    [{ customer: { vip: true } }, /write "customer.vip"/],
    [{ status: ['paid', 'open'] }, /Use \$in/],
    [{ status: { $in: [] } }, /is empty/],
    [{ tags: { $contains: ['a', 'b'] } }, /one member/],
    [{ or: [{ a: 1 }] }, /"\$or"/],
    [{ name: 'acme*' }, /no wildcard/],
    [{ 'payload.amount': 1 }, /start inside the payload/],
    [{ 'lines[0].sku': 1 }, /lines.0.sku/],
    [{ 'lines.*.sku': 1 }, /\$elemMatch/],
  ]) {
    t.match(filterSlips(slip), { length: 1, 0: warning });
  }
  const meant = {
    a: { $eq: { gte: 1 } },
    b: { $gte: '2026-01-05' },
    c: null,
    d: { $contains: 'x' },
    e: { $gte: 1, $lte: 1 },
  };
  t.same(filterSlips(meant), []);
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(filter, (any) => Array.isArray(filterSlips(any))),
      { ...RUNS, numRuns: 300 },
    ),
  );

  const slips = ['a,b', 'a|b', '["a"]', "'a'", '^a', '.*', 'a.#', 'a.>', 'a.{b}', 'a.'];
  t.equal(patternSlips(slips, []).length, slips.length);
  t.same(patternSlips(['a.*', '*', 'a:b/c-d_e', '*.paid'], []), []);
  t.same(patternSlips(['a,b'], ['a,b']), []);
  t.match(channelSlips(['eu', 'eu,us']), { length: 1, 0: /^channel "eu,us"/ });
});

t.test('a filter that could not mean what it says is refused', async (t) => {
  const conditions = (count) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`k${i}`, 1]));
  t.doesNotThrow(() => compileFilter(conditions(100)));
  for (const [filter, message] of [
    [conditions(101), /over 100 conditions/],
    [{ a: 'x'.repeat(16_384) }, /over 16384 bytes/],
    [{ a: { $gt: 1, b: 2 } }, /^filter.a.b is not an operator/],
    [{ a: { $in: 1 } }, /^filter.a.\$in must be an array/],
    [{ a: { $gt: null } }, /^filter.a.\$gt must be a number or a string/],
    [{ a: { $exists: 1 } }, /^filter.a.\$exists must be true or false/],
    [{ a: { $elemMatch: 1 } }, /^filter.a.\$elemMatch must be an object/],
    [{ a: { $elemMatch: conditions(100) } }, /over 100 conditions/],
    [{ '': [{ a: 1 }] }, /A shell drops \$or/],
    [{ $and: [] }, /^filter.\$and is not a path/],
    [{ $or: [] }, /^filter.\$or must be a non-empty array/],
    [{ $or: [{ 'a..b': 1 }] }, /^filter.\$or\[0\].a..b has an empty step/],
    [{ id: 2 ** 53 }, /beyond 2\^53/],
  ]) {
    t.throws(() => compileFilter(filter), { status: 400, message });
  }
});

t.test('a time is read in the usual spellings of ISO 8601, and no other', async (t) => {
  const zones = [
    '10:00:00Z',
    '10:00',
    '10:00:00.000000z',
    '11:00+01:00',
    '11:00 01:00',
    '04:30:00-0530',
    '12:00:00+02',
  ];
  for (const text of [...zones.map((time) => `2026-01-05T${time}`), '2026-01-05 10:00:00']) {
    t.equal(parseTime(text), Date.UTC(2026, 0, 5, 10), text);
  }
  for (const text of ['01/05/2026', '2026-02-30', '2026-13-01', '2026-01-05T25:00', '1767607200', '']) {
    t.equal(parseTime(text), undefined, text);
  }
});
