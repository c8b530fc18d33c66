import Type, { type Static } from 'typebox';
import { Problem } from '../../src/domain/errors.js';
import { limits } from '../../src/domain/limits.js';
import {
  changeEventType,
  deleteEventType,
  getEventType,
  listEventTypes,
  type TypeChanges,
  unknownType,
} from '../../src/operations/catalogue.js';
import type { EventType } from '../../src/store/log/event-types.js';
import type { Routes } from '../core/types.js';
import { catalogueReader } from '../routes/event-types.js';
import { orderQuery, sendList, walkOf, walkThrough } from './iterators.js';
import { byBackend, eitherOf, Maybe, TypeName, Uid } from './schemas.js';

const Description = Type.String({ maxLength: limits.description });
const fields = {
  archived: Maybe(Type.Boolean()),
  deprecated: Maybe(Type.Boolean()),
  schemas: Maybe(Type.Record(Type.String(), Type.Unsafe<unknown>({ type: ['object', 'boolean'] }))),
  groupName: Maybe(Uid),
  featureFlag: Maybe(Uid),
  featureFlags: Maybe(Type.Array(Uid, { maxItems: 100 })),
};
const TypePatch = Type.Object({ description: Type.Optional(Description), ...fields });
const params = Type.Object({ name: Type.String() });
const CLEARED = { archived: null, deprecated: null, schemas: null, groupName: null, featureFlag: null };

/** What is absent is left as it is, and null clears. */
function changesOf(body: Static<typeof TypePatch>): TypeChanges {
  const { description, archived, deprecated, schemas, groupName: group, featureFlag, featureFlags } = body;
  const flags = eitherOf(
    featureFlags?.length === 0 ? null : featureFlags,
    featureFlag ? [featureFlag] : (featureFlag as null | undefined),
  );
  const given = Object.entries({ description, archived, deprecated, schemas, group, feature_flags: flags });
  return Object.fromEntries(
    given.flatMap(([name, value]) =>
      value === undefined ? [] : [[name, value === false ? undefined : (value ?? undefined)]],
    ),
  );
}

function typeView(type: EventType, withSchemas = true): object {
  const schemas = type.schemas ?? (type.schema === null ? null : { 1: type.schema });
  return {
    name: type.name,
    description: type.description ?? '',
    archived: type.archived ?? false,
    deprecated: type.deprecated ?? false,
    schemas: withSchemas ? schemas : null,
    groupName: type.group ?? null,
    featureFlag: type.feature_flags?.[0] ?? null,
    featureFlags: type.feature_flags ?? null,
    createdAt: type.created_at ?? type.updated_at,
    updatedAt: type.updated_at,
  };
}

export const eventTypeRoutes: Routes = async (app, { services }) => {
  const readers = { access: ['manage' as const, 'account' as const] };
  const flag = Type.Optional(Type.Boolean());

  async function changeExisting(name: string, changes: TypeChanges): Promise<EventType> {
    const { type } = await changeEventType(services, name, (current) => {
      if (!current) throw unknownType();
      return changes;
    });
    return type;
  }

  app.get(
    '/event-type',
    {
      config: readers,
      schema: { querystring: Type.Object({ ...orderQuery, include_archived: flag, with_content: flag }) },
    },
    async (request, reply) => {
      const { include_archived: withArchived = false, with_content: withSchemas = false } = request.query;
      const types = await listEventTypes(services, catalogueReader(request));
      const walk = walkOf(request.query, 'ascending', (text) => types.some(({ name }) => name === text));
      const listed = walkThrough(types, walk, ({ name }) => name).filter(({ archived }) => withArchived || !archived);
      return sendList(
        reply,
        walk,
        listed.slice(0, walk.count).map((type) => ({ id: type.name, view: typeView(type, withSchemas) })),
      );
    },
  );

  app.post(
    '/event-type',
    { config: byBackend, schema: { body: Type.Object({ name: TypeName, description: Description, ...fields }) } },
    async ({ body }, reply) => {
      const { type } = await changeEventType(services, body.name, (current) => {
        if (current && !current.archived)
          throw new Problem(409, 'event_type_exists', 'An event type with this name exists already.');
        return changesOf({ ...CLEARED, ...body });
      });
      return reply.code(201).send(typeView(type));
    },
  );

  app.get('/event-type/:name', { config: readers, schema: { params } }, async (request) =>
    typeView(await getEventType(services, request.params.name, catalogueReader(request))),
  );

  app.put(
    '/event-type/:name',
    {
      config: byBackend,
      schema: { params: Type.Object({ name: TypeName }), body: Type.Object({ description: Description, ...fields }) },
    },
    async ({ params: { name }, body }, reply) => {
      const { type, created } = await changeEventType(services, name, () => changesOf({ ...CLEARED, ...body }));
      return reply.code(created ? 201 : 200).send(typeView(type));
    },
  );

  app.patch('/event-type/:name', { config: byBackend, schema: { params, body: TypePatch } }, async (request) =>
    typeView(await changeExisting(request.params.name, changesOf(request.body))),
  );

  app.delete(
    '/event-type/:name',
    { config: byBackend, schema: { params, querystring: Type.Object({ expunge: flag }) } },
    async ({ params: { name }, query }, reply) => {
      await (query.expunge ? deleteEventType(services, name) : changeExisting(name, { archived: true }));
      return reply.code(204).send();
    },
  );
};
