import { Ajv, type ValidateFunction } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import ajvEqual from 'ajv/dist/runtime/equal.js';
import addFormats from 'ajv-formats';
import { invalid, messageOf } from './errors.js';
import { describeFault, stepsOf } from './schema-faults.js';

const DIALECTS = [
  ['draft-07', Ajv],
  ['2019-09', Ajv2019],
  ['2020-12', Ajv2020],
] as const;

interface EventType {
  schema: object | boolean | null;
}

const validators = new WeakMap<EventType, ValidateFunction>();

function isSameJson(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a === b;
  if (Array.isArray(a) !== Array.isArray(b) || Object.keys(a).length !== Object.keys(b).length) return false;
  return Object.entries(a).every(([key, value]) => Object.hasOwn(b, key) && isSameJson(value, Reflect.get(b, key)));
}

/** A payload's `constructor` or `valueOf` is data, and an object without one has none. */
function ajvOf(Dialect: (typeof DIALECTS)[number][1]): Ajv {
  const ajv = new Dialect({ strict: false, verbose: true, logger: false, ownProperties: true });
  // The comparison behind const, enum and uniqueItems would call a member named valueOf or toString.
  ajv.scope.value('func', { key: ajvEqual.default, ref: isSameJson });
  return addFormats.default(ajv);
}

/** Each schema gets an Ajv of its own, so that the `$id`s of different types cannot clash. */
function compile(schema: object | boolean): ValidateFunction {
  const dialect = String(Object(schema).$schema ?? '2020-12');
  const [, Dialect] = DIALECTS.find(([name]) => dialect.includes(name)) ?? [];
  // Ajv knows one spelling of each dialect's address, and people write it with either scheme.
  const unmarked = typeof schema === 'object' ? { ...schema, $schema: undefined } : schema;
  try {
    if (!Dialect) throw new Error('$schema names another dialect');
    if (Object(schema).$async) throw new Error('$async is not supported');
    const validate = ajvOf(Dialect).compile(unmarked);
    // A schema that only refers to itself overflows the stack: here, rather than at every trigger.
    validate({});
    return validate;
  } catch (error) {
    throw invalid(`schema is not a usable JSON Schema (draft 07, 2019-09 or 2020-12): ${messageOf(error)}.`);
  }
}

/** The first way in which the value fails the type's schema, if it has one. */
export function schemaFault(type: EventType | undefined, field: string, read: () => unknown): string | undefined {
  if (!type || type.schema === null) return undefined;
  const validate = validators.get(type) ?? compile(type.schema);
  validators.set(type, validate);
  const value = read();
  const error = value !== undefined && !validate(value) && validate.errors?.[0];
  return error
    ? `${describeFault(error, [field, ...stepsOf(error)], field)} See the schema of the event type.`
    : undefined;
}
