import { invalid } from './errors.js';
import { limits } from './limits.js';

export type Filter = Record<string, unknown>;
export type Predicate = (payload: unknown) => boolean;

interface Context {
  /** Counts one more condition against the limit. */
  count(): void;
  /** Told of each condition on the payload that fails, with the value that it failed on. */
  onFailure?: ((path: string, value: unknown) => void) | undefined;
}

/** Stands for every value, where a condition fails on any. */
const ANY_VALUE = Symbol('any');

export const OPERATORS = '$eq $ne $in $nin $gt $gte $lt $lte $exists $contains $elemMatch'.split(' ');

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function sameJson(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object') return a === b;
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

function valueAt(payload: unknown, steps: string[]): unknown {
  let value = payload;
  for (let i = 0; i < steps.length && value !== undefined; i++) value = valueUnder(value, steps[i] as string);
  return value;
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
    for (let i = 0; i < tests.length; i++) {
      if ((tests[i] as Predicate)(value)) continue;
      if (i > 0) tests.unshift(...tests.splice(i, 1));
      return false;
    }
    return true;
  };
}

type Ordered = number | string;
export const COMPARISONS = new Map<string, (value: Ordered, bound: Ordered) => boolean>([
  ['$gt', (value, bound) => value > bound],
  ['$gte', (value, bound) => value >= bound],
  ['$lt', (value, bound) => value < bound],
  ['$lte', (value, bound) => value <= bound],
]);

function compileMemberTest(operand: unknown, field: string, context: Context): Predicate {
  if (!isObject(operand) || !isAboutMember(operand)) return compileAll(operand, field, context);
  context.count();
  return compileOperators(operand, field, context);
}

function compileOperator(operator: string, operand: unknown, field: string, context: Context): Predicate {
  if (operator === '$eq') return (value) => sameJson(operand, value);
  if (operator === '$ne') return (value) => !sameJson(operand, value);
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
    const passes = compileMemberTest(operand, field, { count: context.count });
    return (value) => Array.isArray(value) && value.some(passes);
  }
  const compare = COMPARISONS.get(operator);
  if (!compare) throw invalid(`${field} is not an operator. Use one of ${OPERATORS.join(', ')}.`);
  if (typeof operand !== 'number' && typeof operand !== 'string')
    throw invalid(`${field} must be a number or a string.`);
  return (value) => typeof value === typeof operand && compare(value as Ordered, operand);
}

function compileOperators(condition: unknown, field: string, context: Context): Predicate {
  return allOf(
    operatorsOf(condition).map(([operator, operand]) =>
      compileOperator(operator, operand, `${field}.${operator}`, context),
    ),
  );
}

function compileCondition(path: string, condition: unknown, field: string, context: Context): Predicate {
  const steps = path.split('.');
  if (path.startsWith('$')) throw invalid(`${field} is not a path. Only $or may stand beside paths.`);
  if (steps.includes('')) {
    const hint = path === '' ? ' A shell drops $or unless it is in single quotes.' : '';
    throw invalid(`${field} has an empty step. Write a dotted path such as "repo.private".${hint}`);
  }
  const test = compileOperators(condition, field, context);
  const wantsNone = isObject(condition) && condition.$exists === false;
  return (payload) => {
    const value = valueAt(payload, steps);
    if (test(value)) return true;
    context.onFailure?.(path, wantsNone && value !== undefined ? ANY_VALUE : value);
    return false;
  };
}

function compileAll(node: unknown, field: string, context: Context): Predicate {
  if (!isObject(node)) throw invalid(`${field} must be an object of conditions.`);
  const tests = Object.entries(node).map(([path, condition]): Predicate => {
    context.count();
    if (path !== '$or') return compileCondition(path, condition, `${field}.${path}`, context);
    if (!Array.isArray(condition) || condition.length === 0) throw invalid(`${field}.$or must be a non-empty array.`);
    const branches = condition.map((branch, i) => compileAll(branch, `${field}.$or[${i}]`, context));
    return (payload) => branches.some((branch) => branch(payload));
  });
  return allOf(tests);
}

/** Anything else is unlikely to recur, and could keep a large payload in memory. */
function isWorthKeeping(value: unknown): boolean {
  return typeof value === 'string' ? value.length <= limits.filterBytes : typeof value !== 'object' || value === null;
}

/**
 * A payload that has the values on which the last one failed, fails too. That spares trying every branch where no index
 * helps: `$ne`, `$nin` and `"$exists": false` fail only on values that recur, and only at paths that payloads have.
 */
function rememberingFailure(test: Predicate, context: Context): Predicate {
  let causes: [steps: string[], value: unknown][] | undefined;
  return (payload) => {
    const recurs = causes?.every(([steps, cause]) => {
      const value = valueAt(payload, steps);
      return cause === ANY_VALUE ? value !== undefined : value === cause;
    });
    if (recurs) return false;
    const failed = new Map<string, unknown>();
    context.onFailure = (path, value) => {
      if (value !== ANY_VALUE || !failed.has(path)) failed.set(path, value);
    };
    const passes = test(payload);
    context.onFailure = undefined;
    causes =
      passes || ![...failed.values()].every(isWorthKeeping)
        ? undefined
        : [...failed].map(([path, value]) => [path.split('.'), value]);
    return passes;
  };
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
  const context: Context = {
    count() {
      if (++conditions > limits.filterConditions)
        throw invalid(`filter has over ${limits.filterConditions} conditions.`);
    },
  };
  const test = compileAll(filter, 'filter', context);
  return filter.$or ? rememberingFailure(test, context) : test;
}
