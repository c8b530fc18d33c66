import type { ErrorObject } from 'ajv';
import { closest, distance } from 'fastest-levenshtein';

const TYPE_NAMES: Record<string, string> = {
  string: 'a string',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  object: 'an object',
  array: 'an array',
};

function fieldAt(steps: string[]): string {
  return steps.map((step, i) => (/^\d+$/.test(step) ? `[${step}]` : `${i ? '.' : ''}${step.slice(0, 100)}`)).join('');
}

function ruleOf({ keyword, params, message, parentSchema }: ErrorObject): string {
  if (keyword === 'type' && TYPE_NAMES[params.type]) return `must be ${TYPE_NAMES[params.type]}`;
  if (keyword === 'enum') return `must be one of ${params.allowedValues.map(String).join(', ')}`;
  if (keyword === 'const') return `must be ${JSON.stringify(params.allowedValue)}`;
  if (keyword === 'pattern' && parentSchema?.['x-expects']) return `must be ${parentSchema['x-expects']}`;
  if (keyword === 'maxLength') return `is over the limit of ${params.limit} characters`;
  if (keyword === 'maxItems') return `is over the limit of ${params.limit} items`;
  if (keyword.startsWith('min') && keyword !== 'minimum' && params.limit === 1) return 'must not be empty';
  return message ?? 'is not valid';
}

/** The field that was probably meant, or else those that there are. */
function hintFor(unknown: string, known: string[]): string {
  if (known.length === 0) return '';
  const typed = unknown.toLowerCase();
  const nearest = closest(typed, known);
  const isNear = distance(typed, nearest.toLowerCase()) <= Math.max(2, nearest.length / 3);
  return isNear ? `Did you mean "${nearest}"?` : `The fields are ${known.slice(0, 20).join(', ')}.`;
}

/** A sentence that names the field and the rule. `steps` is the path to where the error was found. */
export function describeFault(error: ErrorObject, steps: string[], whole: string): string {
  const { keyword, params, parentSchema, data } = error;
  if (keyword === 'discriminator') {
    const kinds = parentSchema?.oneOf.map((branch: typeof parentSchema) => branch.properties[params.tag].const);
    return `${fieldAt([...steps, params.tag])} must be one of ${kinds.join(', ')}.`;
  }
  if (keyword === 'unevaluatedProperties')
    return `${fieldAt([...steps, params.unevaluatedProperty])} is not a known field.`;
  if (keyword !== 'required' && keyword !== 'additionalProperties')
    return `${fieldAt(steps) || whole} ${ruleOf(error)}.`;

  // A missing field is most often a misspelt one, so that is named first.
  const known = Object.keys(parentSchema?.properties ?? {});
  const isClosed = parentSchema?.additionalProperties === false && !parentSchema.patternProperties;
  const unknown =
    params.additionalProperty ??
    (isClosed ? Object.keys(data as object).find((name) => !known.includes(name)) : undefined);
  const missing = keyword === 'required' ? `${fieldAt([...steps, params.missingProperty])} is required.` : '';
  if (unknown === undefined) return missing;
  return [`${fieldAt([...steps, unknown])} is not a known field.`, hintFor(unknown.slice(0, 100), known), missing]
    .filter(Boolean)
    .join(' ');
}

export function stepsOf({ instancePath }: ErrorObject): string[] {
  return instancePath
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
}
