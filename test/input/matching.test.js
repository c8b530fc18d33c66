import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import t from 'tap';
import { compileFilter } from '../../dist/src/domain/filter.js';
import { matchesPattern } from '../../dist/src/domain/pattern.js';
import { parseTime } from '../../dist/src/domain/units.js';

const RUNS = { seed: 20_260_105, numRuns: 5000 };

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
};

function passes(filter, payload) {
  const values = new Map(flatten(payload));
  return Object.entries(filter).every(([path, condition]) => {
    if (path === '$or') return condition.some((branch) => passes(branch, payload));
    const operators = Object.keys(condition ?? {})[0] in OPERATORS ? condition : { $eq: condition };
    return Object.entries(operators).every(([name, operand]) => OPERATORS[name](values.get(path), operand));
  });
}

t.test('a filter passes what a lookup in the flattened payload passes', async (t) => {
  const objectOf = (keys, values, minKeys = 0) =>
    fc.dictionary(keys, values, { minKeys, maxKeys: 2, noNullPrototype: true });
  const bound = fc.constantFrom(0, 1, 1.5, '', '1', 'b');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.oneof(bound, fc.constantFrom(null, true, false)),
      fc.array(tie('value'), { maxLength: 2 }),
      objectOf(fc.constantFrom('a', 'b'), tie('value')),
    ),
  }));
  const condition = fc.oneof(
    value,
    objectOf(fc.constantFrom('$eq', '$ne'), value, 1),
    objectOf(fc.constantFrom('$in', '$nin'), fc.array(value, { maxLength: 3 }), 1),
    objectOf(fc.constantFrom('$gt', '$gte', '$lt', '$lte'), bound, 1),
    objectOf(fc.constant('$exists'), fc.boolean(), 1),
  );
  const path = fc.constantFrom('a', 'a', 'b', 'b', 'a.b', 'a.0', 'a.0.b', '0', 'a.length', 'constructor', 'b.toString');
  const plain = objectOf(path, condition, 1);
  const withOr = fc
    .tuple(plain, fc.array(plain, { minLength: 1, maxLength: 3 }))
    .map(([all, $or]) => ({ ...all, $or }));
  const payload = fc.oneof(value, fc.record({ a: value, b: value }, { noNullPrototype: true }));
  agree(t, [fc.oneof(plain, withOr), payload], (filter, body) => compileFilter(filter)(body), passes);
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
