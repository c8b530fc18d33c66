import Type, { type TSchema } from 'typebox';
import { limits } from '../../src/domain/limits.js';
import { parseTime } from '../../src/domain/units.js';
import { Nullable } from '../schemas/common.js';
import { badField } from './errors.js';

// No object here is closed: Svix ignores unknown fields, and its SDKs rely on that.

/** Absent or null. */
export function Maybe<T extends TSchema>(schema: T) {
  return Type.Optional(Nullable(schema));
}

function Name(maxLength: number, signs = '_.-') {
  const expects = `letters, digits and any of ${[...signs].join(' ')}`;
  return Type.String({ minLength: 1, maxLength, pattern: `^[a-zA-Z0-9${signs}]*$`, 'x-expects': expects });
}

export const Uid = Name(256);
export const TypeName = Name(limits.typeName);
export const Channels = (maxItems: number) => Type.Array(Name(128, '_.:-'), { minItems: 1, maxItems });
export const TextPairs = Type.Record(Type.String(), Type.String());

/** The first generation of SDKs says `rateLimit`. */
export const throttleFields = {
  throttleRate: Maybe(Type.Integer({ minimum: 1, maximum: 65_535 })),
  rateLimit: Maybe(Type.Integer({ minimum: 1, maximum: 65_535 })),
};

/** The value of a field that has two names: undefined when both are absent, null when neither has a value. */
export function eitherOf<T>(one: T | null | undefined, other: T | null | undefined): T | null | undefined {
  return one ?? (other === undefined ? one : other);
}

export function throttleView(rate: number | null | undefined): object {
  const whole = rate ? Math.ceil(rate) : null;
  return { throttleRate: whole, rateLimit: whole };
}

export function timeOf(text: string | null | undefined, field: string, part: 'body' | 'query'): number | undefined {
  if (text === undefined || text === null) return undefined;
  const time = parseTime(text);
  if (time === undefined) throw badField(field, 'must be an ISO 8601 time such as 2026-01-05T10:00:00Z', part);
  return time;
}

export const appParams = Type.Object({ app: Type.String() });
export const endpointParams = Type.Object({ app: Type.String(), endpoint: Type.String() });
export const messageParams = Type.Object({ app: Type.String(), msg: Type.String() });

/** The manage token, or a token of the application in the path. */
export const ofApplication = { access: ['account' as const], accountParam: 'app' };
export const ofApplicationByBackend = { ...ofApplication, needs: 'backend' as const };
export const byBackend = { access: ['manage' as const] };

/** A PUT that names its target by uid, and gives none in the body, keeps that one. So it can be repeated. */
export function uidAfterPut(given: string | null | undefined, name: string, nameIsUid: boolean): string | null {
  if (given !== undefined || !nameIsUid) return given ?? null;
  if (!/^[\w.-]{1,256}$/.test(name))
    throw badField('uid', 'must be up to 256 letters, digits and any of _ . -', 'path');
  return name;
}
