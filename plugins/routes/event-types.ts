import Type from 'typebox';
import { invalid, notFound } from '../../src/domain/errors.js';
import { RESERVED_PREFIX } from '../../src/domain/event.js';
import { limits } from '../../src/domain/limits.js';
import { isoTime } from '../../src/domain/units.js';
import { pageOf } from '../../src/store/redis/shards.js';
import { schemaFault } from '../core/payload-schemas.js';
import type { Routes } from '../core/types.js';
import { Closed, EventName, NoContent, Nullable, PageOf, pageQuery, pageRequest, Time } from '../schemas/common.js';

const tags = ['Event types'];
const params = Type.Object({ name: EventName });
const JsonSchema = Type.Unsafe<object | boolean | null>({
  type: ['object', 'boolean', 'null'],
  description: 'A JSON Schema that the payloads of this type must meet.',
});
const typeFields = {
  name: Type.String(),
  description: Nullable(Type.String()),
  example: Type.Unknown(),
  schema: JsonSchema,
  updated_at: Time,
};
const TypeView = Type.Object(typeFields, { description: 'The event type.' });
const UNKNOWN = 'The catalogue has no event type of that name.';

export const eventTypeRoutes: Routes = async (app, { services: { store } }) => {
  const { eventTypes } = store;
  const readers = { access: ['trigger' as const, 'admin' as const, 'account' as const] };
  const writers = { access: ['trigger' as const] };

  app.get(
    '/event-types',
    {
      config: readers,
      schema: {
        tags,
        operationId: 'listEventTypes',
        summary: 'List the catalogue by name',
        querystring: Closed(pageQuery),
        response: { 200: PageOf(TypeView) },
      },
    },
    async (request) => {
      const { limit, cursor = '' } = pageRequest(request.query);
      const types = [...(await eventTypes.current()).types.values()].filter(({ name }) => name > cursor);
      return pageOf(
        types.sort((a, b) => (a.name < b.name ? -1 : 1)),
        limit,
        ({ name }) => name,
      );
    },
  );

  app.get(
    '/event-types/:name',
    {
      config: readers,
      schema: { tags, operationId: 'getEventType', summary: 'Read an event type', params, response: { 200: TypeView } },
    },
    async (request) => {
      const type = (await eventTypes.current()).types.get(request.params.name);
      if (!type) throw notFound(UNKNOWN);
      return type;
    },
  );

  app.put(
    '/event-types/:name',
    {
      config: writers,
      schema: {
        tags,
        operationId: 'putEventType',
        summary: 'Describe an event type',
        params,
        body: Closed({
          description: Type.Optional(Nullable(Type.String({ maxLength: limits.description }))),
          example: Type.Optional(Type.Unknown({ description: 'A payload, which must meet the schema.' })),
          schema: Type.Optional(JsonSchema),
        }),
        response: { 200: TypeView, 201: Type.Object(typeFields, { description: 'The new event type.' }) },
      },
    },
    async ({ params: { name }, body: { description = null, example = null, schema = null } }, reply) => {
      if (name.startsWith(RESERVED_PREFIX)) throw invalid(`name cannot start with "${RESERVED_PREFIX}".`);
      const type = { name, description, example, schema, updated_at: isoTime(Date.now()) };
      const fault = schemaFault(type, 'example', () => example ?? undefined);
      if (fault) throw invalid(fault);
      return reply.code((await eventTypes.write(name, type)) ? 200 : 201).send(type);
    },
  );

  app.delete(
    '/event-types/:name',
    {
      config: writers,
      schema: {
        tags,
        operationId: 'deleteEventType',
        summary: 'Remove an event type from the catalogue',
        params,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      if (!(await eventTypes.write(request.params.name))) throw notFound(UNKNOWN);
      return reply.code(204).send(null);
    },
  );
};
