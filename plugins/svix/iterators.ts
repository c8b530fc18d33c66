import type { FastifyReply } from 'fastify';
import Type from 'typebox';
import type { Problem } from '../../src/domain/errors.js';
import { rawArray, withRawField } from '../../src/domain/message.js';
import { badField } from './errors.js';

/** A page ends here, however few items it has. */
const MAX_PAGE_BYTES = 8 * 1024 * 1024;

export const listQuery = {
  limit: Type.Optional(Type.Integer({ minimum: 1, maximum: 250 })),
  iterator: Type.Optional(Type.String({ maxLength: 300 })),
};
export const orderQuery = { ...listQuery, order: Type.Optional(Type.Enum(['ascending', 'descending'])) };

/** A walk from an item, exclusive, or from the start. `count` items make a page and show whether more follow. */
export interface Walk {
  from: string | undefined;
  descending: boolean;
  count: number;
  /** It goes against the list's order, to the page before. */
  backwards: boolean;
}

export interface Item {
  id: string;
  /** An object, or its JSON. */
  view: object;
}

/** `isName` tells a name that starts with a hyphen from an iterator that goes backwards. */
export function walkOf(
  { limit = 50, iterator, order }: { limit?: number; iterator?: string; order?: string },
  usualOrder: 'ascending' | 'descending',
  isName?: (text: string) => boolean,
): Walk {
  const backwards = Boolean(iterator?.startsWith('-') && !isName?.(iterator));
  const descending = ((order ?? usualOrder) === 'descending') !== backwards;
  return { from: iterator?.slice(backwards ? 1 : 0) || undefined, descending, count: limit + 1, backwards };
}

export function badIterator(): Problem {
  return badField('iterator', 'must be the iterator or prevIterator of an earlier page', 'query');
}

/** The part of a list in memory that the walk comes to, by keys that sort as text. */
export function walkThrough<T>(items: T[], { from, descending }: Walk, keyOf: (item: T) => string): T[] {
  const follows = (a: string, b: string): boolean => (descending ? a < b : a > b);
  const ahead = items.filter((item) => from === undefined || follows(keyOf(item), from));
  return ahead.sort((a, b) => (follows(keyOf(a), keyOf(b)) ? 1 : -1));
}

export function sendJson(reply: FastifyReply, json: Buffer): FastifyReply {
  return reply.type('application/json; charset=utf-8').send(json);
}

/** Sends the first page of the items, which come in the order of the walk. */
export async function sendList(
  reply: FastifyReply,
  { count, backwards }: Walk,
  items: Iterable<Item> | AsyncIterable<Item>,
): Promise<FastifyReply> {
  const page: { id: string; json: Buffer }[] = [];
  let bytes = 0;
  let done = true;
  for await (const { id, view } of items) {
    done = page.length < count - 1 && bytes <= MAX_PAGE_BYTES;
    if (!done) break;
    const json = Buffer.isBuffer(view) ? view : Buffer.from(JSON.stringify(view));
    page.push({ id, json });
    bytes += json.length;
  }
  if (backwards) page.reverse();
  const fields = { iterator: page.at(-1)?.id ?? null, prevIterator: page[0] ? `-${page[0].id}` : null, done };
  return sendJson(reply, withRawField(fields, 'data', rawArray(page.map(({ json }) => json))));
}
