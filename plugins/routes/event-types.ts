import type { FastifyRequest } from 'fastify';
import Type, { type Static } from 'typebox';
import { invalid } from '../../src/domain/errors.js';
import { limits } from '../../src/domain/limits.js';
import { schemaFault } from '../../src/domain/payload-schemas.js';
import { isBackend } from '../../src/domain/permissions.js';
import {
  type CatalogueReader,
  changeEventType,
  deleteEventType,
  exampleIn,
  getEventType,
  listEventTypes,
} from '../../src/operations/catalogue.js';
import type { EventType } from '../../src/store/log/event-types.js';
import { pageOf } from '../../src/store/redis/shards.js';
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
  deprecated: Type.Optional(Type.Boolean()),
  archived: Type.Optional(Type.Boolean({ description: 'It was archived through the Svix API, and is not listed.' })),
  group: Type.Optional(Type.String()),
  updated_at: Time,
};
const TypeView = Type.Object(typeFields, { description: 'The event type.' });

function typeView(type: EventType): Static<typeof TypeView> {
  const { name, description, schema, deprecated, archived, group, updated_at } = type;
  return { name, description, example: exampleIn(type), schema, deprecated, archived, group, updated_at };
}

/** The vendor sees every type, also when it acts for an account. */
export function catalogueReader({ hooklaneCaller: caller }: FastifyRequest): CatalogueReader {
  return caller?.role === 'account' && !isBackend(caller.actor)
    ? { featureFlags: caller.portal?.featureFlags ?? [] }
    : {};
}

export const eventTypeRoutes: Routes = async (app, { services }) => {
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
      const types = await listEventTypes(services, catalogueReader(request));
      const offered = types.filter(({ name, archived }) => name > cursor && !archived);
      return pageOf(offered.slice(0, limit + 1).map(typeView), limit, ({ name }) => name);
    },
  );

  app.get(
    '/event-types/:name',
    {
      config: readers,
      schema: { tags, operationId: 'getEventType', summary: 'Read an event type', params, response: { 200: TypeView } },
    },
    async (request) => typeView(await getEventType(services, request.params.name, catalogueReader(request))),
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
      const fields = { description, example, schema };
      const fault = schemaFault(fields, 'example', () => example ?? undefined);
      if (fault) throw invalid(fault);
      const { type, created } = await changeEventType(services, name, () => ({ ...fields, archived: undefined }));
      return reply.code(created ? 201 : 200).send(typeView(type));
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
      await deleteEventType(services, request.params.name);
      return reply.code(204).send(null);
    },
  );
};
