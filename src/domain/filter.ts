import { invalid } from './errors.js';
import { limits } from './limits.js';

export type Filter = Record<string, unknown>;
export type Predicate = (payload: unknown) => boolean;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function sameJson(a: unknown, b: unknown): boolean {
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((item, i) => sameJson(item, b[i]));
  if (!isObject(a) || !isObject(b)) return a === b;
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length && keys.every((key) => Object.hasOwn(b, key) && sameJson(a[key], b[key]))
  );
}

function valueAt(payload: unknown, path: string[]): unknown {
  let value = payload;
  for (const step of path) {
    const hasSteps = Array.isArray(value) ? step !== 'length' : isObject(value);
    if (!hasSteps || !Object.hasOwn(value as object, step)) return undefined;
    value = (value as Record<string, unknown>)[step];
  }
  return value;
}

type Ordered = number | string;
const COMPARISONS: Record<string, (value: Ordered, bound: Ordered) => boolean> = {
  $gt: (value, bound) => value > bound,
  $gte: (value, bound) => value >= bound,
  $lt: (value, bound) => value < bound,
  $lte: (value, bound) => value <= bound,
};

function compileOperator(operator: string, operand: unknown, field: string): Predicate {
  if (operator === '$eq' || operator === '$ne') return (value) => sameJson(operand, value) === (operator === '$eq');
  if (operator === '$in' || operator === '$nin') {
    if (!Array.isArray(operand)) throw invalid(`${field} must be an array of values.`);
    const plain = new Set<unknown>(operand);
    const nested = operand.filter((item) => typeof item === 'object');
    return (value) => (plain.has(value) || nested.some((item) => sameJson(item, value))) === (operator === '$in');
  }
  if (operator === '$exists') {
    if (typeof operand !== 'boolean') throw invalid(`${field} must be true or false.`);
    return (value) => (value !== undefined) === operand;
  }
  const compare = Object.hasOwn(COMPARISONS, operator) ? COMPARISONS[operator] : undefined;
  if (!compare) throw invalid(`${field} is not an operator. Use $eq, $ne, $in, $nin, $gt, $gte, $lt, $lte or $exists.`);
  if (typeof operand !== 'number' && typeof operand !== 'string')
    throw invalid(`${field} must be a number or a string.`);
  return (value) => typeof value === typeof operand && compare(value as Ordered, operand);
}

function compileCondition(path: string, expected: unknown, field: string): Predicate {
  const steps = path.split('.');
  if (path.startsWith('$')) throw invalid(`${field} is not a path. Only $or may stand beside paths.`);
  if (steps.includes('')) throw invalid(`${field} has an empty step. Write a dotted path such as "repo.private".`);
  const hasOperators = isObject(expected) && Object.keys(expected).some((key) => key.startsWith('$'));
  const tests = Object.entries(hasOperators ? expected : { $eq: expected }).map(([operator, operand]) =>
    compileOperator(operator, operand, `${field}.${operator}`),
  );
  return (payload) => {
    const value = valueAt(payload, steps);
    return tests.every((test) => test(value));
  };
}

/** Turns a filter into a test of the parsed payload, or throws the 400 that names its first fault. */
export function compileFilter(filter: Filter): Predicate {
  let conditions = 0;

  function compileAll(node: unknown, field: string): Predicate {
    if (!isObject(node)) throw invalid(`${field} must be an object of conditions.`);
    const tests = Object.entries(node).map(([path, expected]): Predicate => {
      if (++conditions > limits.filterConditions)
        throw invalid(`filter has over ${limits.filterConditions} conditions.`);
      if (path !== '$or') return compileCondition(path, expected, `${field}.${path}`);
      if (!Array.isArray(expected) || expected.length === 0) throw invalid(`${field}.$or must be a non-empty array.`);
      const branches = expected.map((branch, i) => compileAll(branch, `${field}.$or[${i}]`));
      return (payload) => branches.some((branch) => branch(payload));
    });
    return (payload) => tests.every((test) => test(payload));
  }

  const text = JSON.stringify(filter, (key, value: unknown) => {
    // Such a number has already lost digits, so it would also match its neighbours.
    if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      throw invalid(`filter has a number beyond 2^53 at "${key}", which cannot be compared exactly. Use strings.`);
    }
    return value;
  });
  if (Buffer.byteLength(text) > limits.filterBytes) throw invalid(`filter is over ${limits.filterBytes} bytes.`);
  return compileAll(filter, 'filter');
}
