import Type, { type Static } from 'typebox';
import { limits } from '../../src/domain/limits.js';
import { isPrivateKey } from '../../src/domain/signature.js';
import { isoTime } from '../../src/domain/units.js';
import { listEventTypes } from '../../src/operations/catalogue.js';
import {
  AS_SVIX_SENDS,
  changeSubscription,
  deleteSubscription,
  type SubscriptionChanges,
  subscribe,
} from '../../src/operations/subscriptions.js';
import type { Account } from '../../src/store/accounts/accounts.js';
import type { StoredSubscription } from '../../src/store/subscriptions/subscriptions.js';
import { accountOf, type Routes } from '../core/types.js';
import { badField } from './errors.js';
import { findEndpoint, nativeId, requireEndpoint, svixId } from './ids.js';
import { badIterator, orderQuery, sendList, walkOf } from './iterators.js';
import {
  appParams,
  Channels,
  ofApplication as config,
  eitherOf,
  Maybe,
  endpointParams as params,
  TextPairs,
  throttleFields,
  throttleView,
  Uid,
  uidAfterPut,
} from './schemas.js';

const Url = Type.String({ minLength: 1, maxLength: limits.url });
const Types = Maybe(Type.Array(Type.String({ maxLength: limits.typeName }), { minItems: 1, maxItems: 100 }));
const fields = {
  uid: Maybe(Uid),
  description: Maybe(Type.String({ maxLength: limits.description })),
  disabled: Maybe(Type.Boolean()),
  eventTypes: Types,
  // The first generation of SDKs says this.
  filterTypes: Types,
  channels: Maybe(Channels(10)),
  metadata: Maybe(TextPairs),
  secret: Maybe(Type.String({ maxLength: 200 })),
  headers: Maybe(TextPairs),
  ...throttleFields,
};
const EndpointIn = Type.Object({ url: Url, ...fields });
const EndpointPatch = Type.Object({ url: Type.Optional(Url), ...fields });
type Fields = Static<typeof EndpointPatch>;

/** What a PUT leaves out goes back to this. The secret and the headers have routes of their own, and stay. */
const CLEARED = {
  description: null,
  disabled: null,
  eventTypes: null,
  channels: null,
  metadata: null,
  throttleRate: null,
};
const ALL_TYPES = '*';

export function endpointView(endpoint: StoredSubscription): object {
  const types = endpoint.events.includes(ALL_TYPES) ? null : endpoint.events;
  return {
    id: svixId(endpoint.id),
    uid: endpoint.ownId || null,
    url: endpoint.callback.url,
    description: endpoint.options.description ?? '',
    disabled: !endpoint.active,
    eventTypes: types,
    filterTypes: types,
    channels: endpoint.channels.length > 0 ? endpoint.channels : null,
    metadata: endpoint.metadata,
    ...throttleView(endpoint.options.rate_limit),
    version: 1,
    createdAt: isoTime(endpoint.createdAt),
    updatedAt: isoTime(endpoint.updatedAt),
  };
}

export const endpointRoutes: Routes = async (app, { services }) => {
  /** Those that it has already pass: a subscription that was made natively may have patterns. */
  async function requireCatalogued(
    types: string[],
    field: string,
    current: StoredSubscription | undefined,
  ): Promise<void> {
    const known = (await listEventTypes(services, {})).map(({ name }) => name);
    const unknown = types.find((type) => !known.includes(type) && !current?.events.includes(type));
    if (unknown === undefined) return;
    throw badField(field, `has "${unknown}", which is not an event type. Create it first`);
  }

  async function changesOf(body: Fields, current?: StoredSubscription): Promise<SubscriptionChanges> {
    const { url, uid, description, disabled, channels, metadata, secret, headers } = body;
    const types = eitherOf(body.eventTypes, body.filterTypes);
    if (types) await requireCatalogued(types, body.eventTypes ? 'eventTypes' : 'filterTypes', current);
    const rate = eitherOf(body.throttleRate, body.rateLimit);
    // A subscription that was made natively is known by its types and URL, and stays so until it is given a uid.
    const noUid = current && current.ownId === undefined ? undefined : '';
    return {
      ...(url !== undefined && { url }),
      ...(description !== undefined && { description: description || null }),
      ...(rate !== undefined && { rate_limit: rate }),
      ...(secret && { secret, signing: isPrivateKey(secret) ? 'ed25519' : 'hmac' }),
      ...(headers && { headers }),
      events: types === null ? [ALL_TYPES] : types,
      ownId: uid === null ? noUid : uid,
      disabled: disabled === null ? false : disabled,
      channels,
      metadata,
    };
  }

  async function create(account: Account, body: Static<typeof EndpointIn>): Promise<object> {
    const changes = await changesOf({ ...CLEARED, uid: null, ...body });
    return endpointView(
      (await subscribe(services, account, { ...changes, ...AS_SVIX_SENDS, url: body.url })).subscription,
    );
  }

  async function change(account: Account, current: StoredSubscription, body: Fields): Promise<object> {
    const changes = await changesOf(body, current);
    // One that Hooklane deactivated reads as disabled. Saying so again must not cost it the events to come.
    const disabled =
      changes.disabled && !current.active && current.deactivationReason !== 'manual' ? undefined : changes.disabled;
    const active = changes.disabled === false && !current.active ? true : undefined;
    return endpointView(
      (await changeSubscription(services, account, current.id, { ...changes, disabled, active })).subscription,
    );
  }

  app.get(
    '/app/:app/endpoint',
    { config, schema: { params: appParams, querystring: Type.Object(orderQuery) } },
    async (request, reply) => {
      const walk = walkOf(request.query, 'descending');
      const cursor = walk.from && nativeId('sub', walk.from);
      if (cursor === '') throw badIterator();
      const wanted = { limit: walk.count, cursor, newestFirst: walk.descending };
      const { data } = await services.store.subscriptions.page(accountOf(request), wanted);
      return sendList(
        reply,
        walk,
        data.map((endpoint) => ({ id: svixId(endpoint.id), view: endpointView(endpoint) })),
      );
    },
  );

  app.post('/app/:app/endpoint', { config, schema: { params: appParams, body: EndpointIn } }, async (request, reply) =>
    reply.code(201).send(await create(accountOf(request), request.body)),
  );

  app.get('/app/:app/endpoint/:endpoint', { config, schema: { params } }, async (request) =>
    endpointView(await requireEndpoint(services, accountOf(request), request.params.endpoint)),
  );

  app.put('/app/:app/endpoint/:endpoint', { config, schema: { params, body: EndpointIn } }, async (request, reply) => {
    const account = accountOf(request);
    const name = request.params.endpoint;
    const current = await findEndpoint(services, account, name);
    const uid = uidAfterPut(request.body.uid, name, current ? current.ownId === name : !nativeId('sub', name));
    if (current) return change(account, current, { ...CLEARED, ...request.body, uid });
    return reply.code(201).send(await create(account, { ...request.body, uid }));
  });

  app.patch('/app/:app/endpoint/:endpoint', { config, schema: { params, body: EndpointPatch } }, async (request) => {
    const account = accountOf(request);
    return change(account, await requireEndpoint(services, account, request.params.endpoint), request.body);
  });

  app.delete('/app/:app/endpoint/:endpoint', { config, schema: { params } }, async (request, reply) => {
    const account = accountOf(request);
    await deleteSubscription(services, account, (await requireEndpoint(services, account, request.params.endpoint)).id);
    return reply.code(204).send();
  });
};
