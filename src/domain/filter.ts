import { invalid } from './errors.js';
import { limits } from './limits.js';

export type Filter = Record<string, unknown>;
export type Predicate = (payload: unknown) => boolean;
/** Counts one more condition against the limit. */
type Count = () => void;

export const OPERATORS = '$eq $ne $in $nin $gt $gte $lt $lte $exists $contains $elemMatch'.split(' ');

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function sameJson(a: unknown, b: unknown): boolean {
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((item, i) => sameJson(item, b[i]));
  if (!isObject(a) || !isObject(b)) return a === b;
  const keys = Object.keys(a);
  return (
    keys.every((key) => Object.hasOwn(b, key) && sameJson(a[key], b[key])) && keys.length === Object.keys(b).length
  );
}

/** One step of a path. */
export function valueUnder(value: unknown, step: string): unknown {
  const hasSteps = Array.isArray(value) ? step !== 'length' : isObject(value);
  return hasSteps && Object.hasOwn(value as object, step) ? (value as Record<string, unknown>)[step] : undefined;
}

/** The operators of a condition. A plain value is short for `$eq`. */
export function operatorsOf(condition: unknown): [operator: string, operand: unknown][] {
  const hasOperators = isObject(condition) && Object.keys(condition).some((key) => key.startsWith('$'));
  return hasOperators ? Object.entries(condition) : [['$eq', condition]];
}

/** Whether the operand of `$elemMatch` has operators for the member itself, and not a filter with paths into it. */
export function isAboutMember(operand: Filter): boolean {
  return Object.keys(operand).some((key) => OPERATORS.includes(key));
}

/** The test that failed last goes first, since it most likely fails again. */
function allOf(tests: Predicate[]): Predicate {
  if (tests.length === 1) return tests[0] as Predicate;
  return (value) => {
    const failed = tests.findIndex((test) => !test(value));
    if (failed > 0) tests.unshift(...tests.splice(failed, 1));
    return failed < 0;
  };
}

type Ordered = number | string;
export const COMPARISONS = new Map<string, (value: Ordered, bound: Ordered) => boolean>([
  ['$gt', (value, bound) => value > bound],
  ['$gte', (value, bound) => value >= bound],
  ['$lt', (value, bound) => value < bound],
  ['$lte', (value, bound) => value <= bound],
]);

function compileMemberTest(operand: unknown, field: string, count: Count): Predicate {
  if (!isObject(operand) || !isAboutMember(operand)) return compileAll(operand, field, count);
  count();
  return compileOperators(operand, field, count);
}

function compileOperator(operator: string, operand: unknown, field: string, count: Count): Predicate {
  if (operator === '$eq' || operator === '$ne') return (value) => sameJson(operand, value) === (operator === '$eq');
  if (operator === '$in' || operator === '$nin') {
    if (!Array.isArray(operand)) throw invalid(`${field} must be an array of values.`);
    const plain = new Set<unknown>(operand);
    const nested = operand.filter((item) => typeof item === 'object');
    const isListed: Predicate = (value) =>
      typeof value === 'object' ? nested.some((item) => sameJson(item, value)) : plain.has(value);
    return (value) => isListed(value) === (operator === '$in');
  }
  if (operator === '$exists') {
    if (typeof operand !== 'boolean') throw invalid(`${field} must be true or false.`);
    return (value) => (value !== undefined) === operand;
  }
  if (operator === '$contains') return (value) => Array.isArray(value) && value.some((item) => sameJson(operand, item));
  if (operator === '$elemMatch') {
    const passes = compileMemberTest(operand, field, count);
    return (value) => Array.isArray(value) && value.some(passes);
  }
  const compare = COMPARISONS.get(operator);
  if (!compare) throw invalid(`${field} is not an operator. Use one of ${OPERATORS.join(', ')}.`);
  if (typeof operand !== 'number' && typeof operand !== 'string')
    throw invalid(`${field} must be a number or a string.`);
  return (value) => typeof value === typeof operand && compare(value as Ordered, operand);
}

function compileOperators(condition: unknown, field: string, count: Count): Predicate {
  return allOf(
    operatorsOf(condition).map(([operator, operand]) =>
      compileOperator(operator, operand, `${field}.${operator}`, count),
    ),
  );
}

function compileCondition(path: string, condition: unknown, field: string, count: Count): Predicate {
  const steps = path.split('.');
  if (path.startsWith('$')) throw invalid(`${field} is not a path. Only $or may stand beside paths.`);
  if (steps.includes('')) {
    const hint = path === '' ? ' A shell drops $or unless it is in single quotes.' : '';
    throw invalid(`${field} has an empty step. Write a dotted path such as "repo.private".${hint}`);
  }
  const test = compileOperators(condition, field, count);
  return (payload) => {
    let value = payload;
    for (let i = 0; i < steps.length && value !== undefined; i++) value = valueUnder(value, steps[i] as string);
    return test(value);
  };
}

function compileAll(node: unknown, field: string, count: Count): Predicate {
  if (!isObject(node)) throw invalid(`${field} must be an object of conditions.`);
  const tests = Object.entries(node).map(([path, condition]): Predicate => {
    count();
    if (path !== '$or') return compileCondition(path, condition, `${field}.${path}`, count);
    if (!Array.isArray(condition) || condition.length === 0) throw invalid(`${field}.$or must be a non-empty array.`);
    const branches = condition.map((branch, i) => compileAll(branch, `${field}.$or[${i}]`, count));
    return (payload) => branches.some((branch) => branch(payload));
  });
  return allOf(tests);
}

/** Turns a filter into a test of the parsed payload, or throws the 400 that names its first fault. */
export function compileFilter(filter: Filter): Predicate {
  const text = JSON.stringify(filter, (key, value: unknown) => {
    // Such a number has already lost digits, so it would also match its neighbours.
    if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      throw invalid(`filter has a number beyond 2^53 at "${key}", which cannot be compared exactly. Use strings.`);
    }
    return value;
  });
  if (Buffer.byteLength(text) > limits.filterBytes) throw invalid(`filter is over ${limits.filterBytes} bytes.`);
  let conditions = 0;
  return compileAll(filter, 'filter', () => {
    if (++conditions > limits.filterConditions) throw invalid(`filter has over ${limits.filterConditions} conditions.`);
  });
}
