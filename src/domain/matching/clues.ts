import { COMPARISONS, type Filter, isAboutMember, operatorsOf, type Predicate } from '../filter.js';

/** The step of a path to each member of an array. */
export const MEMBER = Symbol('member');
export type Step = string | typeof MEMBER;

type Bound = number | string;

/** With both its ends. A missing end is open. */
interface Range {
  kind: 'range';
  type: string;
  low?: Bound;
  high?: Bound;
}

/**
 * Something that a payload has at a path: one of some plain values, a value in a range, or any value. A payload that
 * passes a filter shows at least one of the filter's clues, so a filter need not be tried on a payload that shows none.
 */
export type Clue = { path: Step[] } & ({ kind: 'values'; values: unknown[] } | Range | { kind: 'any' });

/** Where conditions must all hold, the clues of any one of them will do. This picks among them. */
export type Choose = (choices: Clue[][]) => Clue[];

function equalTo(values: unknown[], path: Step[]): Clue[] {
  const arePlain = values.every((value) => typeof value !== 'object' || value === null);
  return [arePlain ? { path, kind: 'values', values } : { path, kind: 'any' }];
}

function chosen(choices: (Clue[] | undefined)[], choose: Choose): Clue[] | undefined {
  if (choices.length === 1) return choices[0];
  const usable = choices.filter((choice) => choice !== undefined);
  return usable.length > 1 ? choose(usable) : usable[0];
}

function rangeOf(operators: [string, unknown][], path: Step[]): Clue[] | undefined {
  let range: Range | undefined;
  for (const [operator, bound] of operators) {
    if (!COMPARISONS.has(operator)) continue;
    range ??= { kind: 'range', type: typeof bound };
    if (typeof bound === range.type) range[operator.startsWith('$g') ? 'low' : 'high'] = bound as Bound;
  }
  return range && [{ path, ...range }];
}

function cluesOfMember(operand: Filter, path: Step[], choose: Choose): Clue[] {
  const inner = (isAboutMember(operand) ? cluesOfCondition : cluesOf)(operand, choose, path);
  return inner ?? [{ path, kind: 'any' }];
}

function cluesOfCondition(condition: unknown, choose: Choose, path: Step[]): Clue[] | undefined {
  if (typeof condition !== 'object') return [{ path, kind: 'values', values: [condition] }];
  const operators = operatorsOf(condition);
  const choices = operators.map(([operator, operand]): Clue[] | undefined => {
    if (operator === '$eq') return equalTo([operand], path);
    if (operator === '$in') return equalTo(operand as unknown[], path);
    if (operator === '$contains') return equalTo([operand], [...path, MEMBER]);
    if (operator === '$elemMatch') return cluesOfMember(operand as Filter, [...path, MEMBER], choose);
    return operator === '$exists' && operand ? [{ path, kind: 'any' }] : undefined;
  });
  return chosen([...choices, rangeOf(operators, path)], choose);
}

/** The clues of a valid filter. It has none if a payload can pass by what it lacks, as with `$ne`. */
export function cluesOf(filter: Filter, choose: Choose, base: Step[] = []): Clue[] | undefined {
  const choices = Object.keys(filter).map((path) => {
    if (path !== '$or')
      return cluesOfCondition(filter[path], choose, base.concat(path.includes('.') ? path.split('.') : path));
    const branches = (filter.$or as Filter[]).map((branch) => cluesOf(branch, choose, base));
    return branches.every((branch) => branch !== undefined) ? ([] as Clue[]).concat(...branches) : undefined;
  });
  return chosen(choices, choose);
}

function byLowEnd({ low: a }: Range, { low: b }: Range): number {
  if (a === b) return 0;
  return a === undefined || (b !== undefined && a < b) ? -1 : 1;
}

/** Searches ranges of one type by halving. */
function withinAny(ranges: Range[]): (value: Bound) => boolean {
  const lows = ranges.sort(byLowEnd).map(({ low }) => low);
  // How far the ranges up to each one reach.
  const reaches = ranges.map(({ high }) => high);
  for (let i = 1; i < reaches.length; i++) {
    const [before, own] = [reaches[i - 1], reaches[i]];
    if (before === undefined || (own !== undefined && before > own)) reaches[i] = before;
  }
  const [lowest, highest] = [lows[0], reaches.at(-1)];
  return (value) => {
    if (value < (lowest ?? value) || value > (highest ?? value)) return false;
    let begun = 0;
    for (let end = lows.length; begun < end; ) {
      const middle = (begun + end) >> 1;
      if ((lows[middle] ?? value) <= value) begun = middle + 1;
      else end = middle;
    }
    return begun > 0 && value <= (reaches[begun - 1] ?? value);
  };
}

/** One quick test for all of a filter's clues at one path. */
export function testFor(clues: Clue[]): Predicate {
  if (clues.some(({ kind }) => kind === 'any')) return () => true;
  const values = new Set(clues.flatMap((clue) => (clue.kind === 'values' ? clue.values : [])));
  const ranges = clues.filter((clue) => clue.kind === 'range');
  if (ranges.length === 0) return (value) => values.has(value);
  const hasValues = values.size > 0;
  const numbers = withinAny(ranges.filter(({ type }) => type === 'number'));
  const strings = withinAny(ranges.filter(({ type }) => type === 'string'));
  return (value) =>
    (typeof value === 'number' ? numbers(value) : typeof value === 'string' && strings(value)) ||
    (hasValues && values.has(value));
}
