import { RESERVED_PREFIX } from './event.js';
import { COMPARISONS, type Filter, isAboutMember, isObject, OPERATORS, operatorsOf } from './filter.js';
import { matchesPattern, suggestNearest } from './pattern.js';

// Warnings about a selection that is valid, but most likely matches nothing, or not what was meant.

const SIGNS: Record<string, string> = {
  '>': '$gt',
  '>=': '$gte',
  '<': '$lt',
  '<=': '$lte',
  '!=': '$ne',
  '=': '$eq',
  '==': '$eq',
};
const MEANT_OPERATORS = new Map([
  ...Object.entries({ ...SIGNS, ge: '$gte', le: '$lte', neq: '$ne', not: '$ne', equals: '$eq', includes: '$contains' }),
  ...OPERATORS.map((operator): [string, string] => [operator.slice(1).toLowerCase(), operator]),
]);

const PATTERN_SLIPS: [RegExp, string][] = [
  [/[,;|]/, 'is taken as one name. Give several types as a list: "events": ["a", "b"].'],
  [/^["'[]|["'\]]$/, 'has quotes or brackets, which are taken as part of the name.'],
  [
    /^\^|^\.\*$|\.\+|[\\?{}%]|\$$|(^|\.)[#>+]$/,
    'is taken literally. The only wildcard is *, for any run of characters.',
  ],
  [/\.$/, 'ends with a dot. Add * to get every type that starts so.'],
];

const PATH_SLIPS: [RegExp, string][] = [
  [/^payload\./, 'starts with "payload", but paths start inside the payload.'],
  [/\[\d+\]/, 'is taken as a key with brackets in it. Write a position as a step: "lines.0.sku".'],
  [/\[\*?\]|(^|\.)\*(\.|$)/, 'is taken literally. To look at every member of an array, use $contains or $elemMatch.'],
];

function slipOfText(text: string): string | undefined {
  const operator = SIGNS[/^([<>]=?|!=)\s*-?\d/.exec(text)?.[1] ?? ''];
  if (operator) return `is compared as that very text. Did you mean {"${operator}": …}?`;
  return /^\*|\*$/.test(text) ? 'is compared as that very text: * is no wildcard in a filter.' : undefined;
}

function slipOfObject(value: Filter, path: string): string | undefined {
  const keys = Object.keys(value);
  if (keys.includes(''))
    return 'has an empty key. A shell drops an operator such as $gte unless it is in single quotes.';
  const key = keys.find((name) => MEANT_OPERATORS.has(name.toLowerCase()));
  if (key)
    return `is compared as a whole object. Did you mean "${MEANT_OPERATORS.get(key.toLowerCase())}" for "${key}"?`;
  if (keys.length === 0) return 'matches only an empty object. For any value, write {"$exists": true}.';
  return `matches only an object with exactly these keys. To test one, write "${path}.${keys[0]}"; if that is meant, use $eq.`;
}

/** An explicit `$eq` is taken as meant. */
function slipOfPlainValue(value: unknown, path: string): string | undefined {
  if (typeof value === 'string') return slipOfText(value);
  if (isObject(value)) return slipOfObject(value, path);
  if (!Array.isArray(value) || value.length === 0) return undefined;
  if (/^or$/i.test(path)) return 'is taken as a path. Did you mean "$or"?';
  if (/^and$/i.test(path)) return 'is taken as a path. Conditions that stand side by side must all hold.';
  return 'matches only that whole array. Use $in for one of these values, $contains for a member, or $eq if that is meant.';
}

function slipOfOperand(operator: string, operand: unknown): string | undefined {
  if (operator === '$in' && (operand as unknown[]).length === 0) return 'is empty, so nothing passes.';
  if (operator === '$contains' && typeof operand === 'object' && operand !== null) {
    return 'looks for one member that equals this whole value. To test parts of a member, use $elemMatch.';
  }
  const isQuotedNumber = COMPARISONS.has(operator) && typeof operand === 'string' && /^-?\d+(\.\d+)?$/.test(operand);
  return isQuotedNumber ? 'is a string, so no number passes it. Leave out the quotes to compare numbers.' : undefined;
}

function isEmptyRange(condition: Filter): boolean {
  const [low, high] = [condition.$gt ?? condition.$gte, condition.$lt ?? condition.$lte] as (number | undefined)[];
  if (low === undefined || high === undefined) return false;
  return typeof low !== typeof high || low > high || (low === high && ('$gt' in condition || '$lt' in condition));
}

function named(field: string, slip: string | undefined | false): string[] {
  return slip ? [`${field} ${slip}`] : [];
}

function conditionSlips(condition: unknown, path: string, field: string): string[] {
  const operators = operatorsOf(condition);
  if (operators[0]?.[1] === condition) return named(field, slipOfPlainValue(condition, path));
  const ofOperands = operators.flatMap(([operator, operand]) => {
    const inner = `${field}.${operator}`;
    if (operator !== '$elemMatch') return named(inner, slipOfOperand(operator, operand));
    return isAboutMember(operand as Filter)
      ? conditionSlips(operand, path, inner)
      : filterSlips(operand as Filter, inner);
  });
  return [
    ...ofOperands,
    ...named(field, isEmptyRange(condition as Filter) && 'has bounds that no value lies between.'),
  ];
}

/** The filter must be valid. */
export function filterSlips(filter: Filter, field = 'filter'): string[] {
  return Object.entries(filter).flatMap(([path, condition]) => {
    if (path === '$or')
      return (condition as Filter[]).flatMap((branch, i) => filterSlips(branch, `${field}.$or[${i}]`));
    const ofPath = named(`${field}.${path}`, PATH_SLIPS.find(([form]) => form.test(path))?.[1]);
    return [...ofPath, ...conditionSlips(condition, path, `${field}.${path}`)];
  });
}

/** `known` is the catalogue. A pattern that matches a type in it is no slip, whatever it looks like. */
export function patternSlips(patterns: string[], known: string[]): string[] {
  return patterns.flatMap((pattern) => {
    if (known.some((type) => matchesPattern(pattern, type))) return [];
    const slip = PATTERN_SLIPS.find(([form]) => form.test(pattern))?.[1];
    if (slip || known.length === 0 || pattern.startsWith(RESERVED_PREFIX)) return named(`event "${pattern}"`, slip);
    return [`event "${pattern}" matches no type in the catalogue. ${suggestNearest(pattern, known)}`];
  });
}

export function channelSlips(channels: string[]): string[] {
  const slip = 'is taken as one label, letter for letter. Give several as a list, or none to get every channel.';
  return channels.flatMap((channel) => named(`channel "${channel}"`, /[,*]/.test(channel) && slip));
}
