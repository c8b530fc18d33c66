import Type, { type Static, type TNull, type TObject, type TProperties, type TSchema, type TUnion } from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { WITHOUT_CONTROLS } from '../../src/domain/identity.js';
import { limits } from '../../src/domain/limits.js';
import { parseTime } from '../../src/domain/units.js';
import type { PageRequest } from '../../src/store/redis/shards.js';

/** An object in which a misspelt field is an error. */
export function Closed<P extends TProperties>(properties: P, description?: string): TObject<P> {
  return Type.Object(properties, { additionalProperties: false, ...(description ? { description } : {}) });
}

export function Nullable<T extends TSchema>(schema: T): TUnion<[T, TNull]> {
  return Type.Union([schema, Type.Null()]);
}

export const Time = Type.String({ format: 'date-time' });
export const NoContent = Type.Null({ description: 'Done.' });

/** For `Type.String`. */
export const withoutControls = { pattern: WITHOUT_CONTROLS.source, 'x-expects': 'text without control characters' };

export const UserId = Type.String({
  minLength: 1,
  maxLength: limits.userId,
  ...withoutControls,
  description: 'Your own name for the account. A number is taken as its digits.',
});

export const EventName = Type.String({
  minLength: 1,
  maxLength: limits.typeName,
  pattern: '^[^\\s*\\p{C}]*$',
  'x-expects': 'a name such as invoice.paid, without spaces or *',
  description: 'An event type.',
  examples: ['invoice.paid'],
});

export const EventPattern = Type.String({
  minLength: 1,
  maxLength: limits.typeName,
  pattern: '^[^\\s\\p{C}]*$',
  'x-expects': 'one type such as invoice.paid or one pattern such as invoice.*, without spaces',
  description: 'An event type, or a pattern in which `*` stands for any run of characters.',
  examples: ['invoice.*'],
});

export const Metadata = Type.Unsafe<Record<string, string>>({
  type: 'object',
  additionalProperties: { type: 'string' },
  description: 'Your own text pairs, up to 4 KB in all.',
});

export const Channels = Type.Array(
  Type.String({
    minLength: 1,
    maxLength: 128,
    ...withoutControls,
  }),
  { maxItems: 10, description: 'Labels. A subscription that has some gets only the events that share one.' },
);

const cursor = { maxLength: 1024, description: 'The `next` of the page before.' };
const limit = Type.Optional(
  Type.Integer({ minimum: 1, maximum: limits.pageSize, description: 'Items a page; 100 by default.' }),
);

export const pageQuery = { limit, cursor: Type.Optional(Type.String(cursor)) };
export const numberedPageQuery = {
  limit,
  cursor: Type.Optional(
    Type.String({ ...cursor, pattern: '^\\d{0,16}$', 'x-expects': 'the "next" of an earlier page' }),
  ),
};

export function pageRequest({ limit = 100, cursor }: { limit?: number; cursor?: string }): PageRequest {
  return { limit, cursor: cursor || undefined };
}

export function PageOf<T extends TSchema>(item: T) {
  return Type.Object(
    { data: Type.Array(item), next: Nullable(Type.String({ description: 'The cursor of the next page.' })) },
    { description: 'One page.' },
  );
}

export const Minute = Type.Object({
  time: Time,
  succeeded: Type.Integer(),
  failed: Type.Integer(),
  mean_duration_ms: Type.Number(),
});
export type MinuteView = Static<typeof Minute>;

export const minutesQuery = Closed({
  minutes: Type.Optional(Type.Integer({ minimum: 1, maximum: 1440, description: 'How far back; 60 by default.' })),
});

export function requireTime(text: string, field: string): number {
  const time = parseTime(text);
  if (time === undefined) throw invalid(`${field} must be an ISO 8601 time such as 2026-01-05T10:00:00Z.`);
  return time;
}
