import { isDeepStrictEqual } from 'node:util';
import Type from 'typebox';
import { applyChanges, type Changes, newConfiguration } from '../../src/domain/configuration.js';
import { invalid, Problem } from '../../src/domain/errors.js';
import { RESERVED_PREFIX } from '../../src/domain/event.js';
import type { Configuration } from '../../src/domain/options.js';
import { matchesPattern, suggestNearest } from '../../src/domain/pattern.js';
import { accountOf, type Routes } from '../core/types.js';
import { Closed, EventPattern, NoContent, PageOf, pageQuery, pageRequest } from '../schemas/common.js';
import { optionFields, Url } from '../schemas/options.js';
import {
  subscriptionParams as params,
  SubscriptionView,
  subscriptionFields,
  subscriptionView,
} from '../schemas/subscription.js';

const tags = ['Subscriptions'];
const warnings = Type.Array(Type.String(), { description: 'What may be a mistake, though it is allowed.' });
const withSecret = { ...subscriptionFields, secret: Type.String(), warnings };

function requireSameOptions(existing: Configuration, wanted: Configuration, secretGiven: boolean): void {
  // Through JSON, as the stored one has been.
  const compared = ({ options, callback: { auth, headers, secret } }: Configuration): Record<string, unknown> =>
    JSON.parse(JSON.stringify({ ...options, auth, headers, secret: secretGiven && secret }));
  const [had, asked] = [compared(existing), compared(wanted)];
  const differing = Object.keys(asked).filter((name) => !isDeepStrictEqual(had[name], asked[name]));
  if (differing.length === 0) return;
  const detail = `A subscription with this event and url exists, and differs in ${differing.join(', ')}. Change it with PATCH.`;
  throw new Problem(409, 'subscription_exists', detail);
}

export const subscriptionRoutes: Routes = async (app, { services: { store, guard, settings } }) => {
  const { subscriptions } = store;
  const config = { access: ['account' as const] };

  async function checkAddresses({ callback: { url, auth } }: Configuration, changes: Changes): Promise<string[]> {
    const found = await Promise.all([
      changes.url && guard.check(url, 'url'),
      changes.auth && auth?.type === 'oauth2' && guard.check(auth.token_url, 'auth.token_url'),
    ]);
    return found.filter((warning) => typeof warning === 'string');
  }

  async function checkCatalogue(pattern: string): Promise<string[]> {
    const known = [...(await store.eventTypes.current()).types.keys()];
    if (
      known.length === 0 ||
      pattern.startsWith(RESERVED_PREFIX) ||
      known.some((type) => matchesPattern(pattern, type))
    )
      return [];
    return [`event "${pattern}" matches no type in the catalogue. ${suggestNearest(pattern, known)}`];
  }

  app.post(
    '/subscribe',
    {
      config,
      schema: {
        tags,
        operationId: 'subscribe',
        summary: 'Subscribe a URL to an event type or pattern',
        body: Closed({ event: EventPattern, url: Url, ...optionFields }),
        response: {
          201: Type.Object(withSecret, { description: 'The new subscription with its secret.' }),
          200: Type.Object(withSecret, { description: 'The same subscription existed already.' }),
        },
      },
    },
    async (request, reply) => {
      const { event, ...changes } = request.body;
      const wanted = newConfiguration(changes);
      const warnings = [...(await checkAddresses(wanted, changes)), ...(await checkCatalogue(event))];
      const { subscription, created } = await subscriptions.create(
        accountOf(request),
        event,
        wanted,
        settings.maxSubscriptions,
      );
      if (!created) requireSameOptions(subscription, wanted, changes.secret !== undefined);
      return reply
        .code(created ? 201 : 200)
        .send({ ...subscriptionView(subscription), secret: subscription.callback.secret, warnings });
    },
  );

  app.get(
    '/subscriptions',
    {
      config,
      schema: {
        tags,
        operationId: 'listSubscriptions',
        summary: 'List subscriptions, oldest first',
        querystring: Closed(pageQuery),
        response: { 200: PageOf(SubscriptionView) },
      },
    },
    async (request) => {
      const { data, next } = await subscriptions.page(accountOf(request), pageRequest(request.query));
      return { data: data.map(subscriptionView), next };
    },
  );

  app.get(
    '/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'getSubscription',
        summary: 'Read a subscription',
        params,
        response: { 200: SubscriptionView },
      },
    },
    async (request) => subscriptionView(await subscriptions.get(accountOf(request), request.params.id)),
  );

  app.patch(
    '/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'changeSubscription',
        summary: 'Change, deactivate or reactivate a subscription',
        params,
        body: Closed({
          url: Type.Optional(Url),
          is_active: Type.Optional(
            Type.Boolean({ description: 'True zeroes `failure_count` and delivers what waits.' }),
          ),
          skip_backlog: Type.Optional(Type.Boolean({ description: 'With `is_active: true`, drops what waits.' })),
          ...optionFields,
        }),
        response: {
          200: Type.Object({ ...subscriptionFields, warnings }, { description: 'The subscription as changed.' }),
        },
      },
    },
    async (request) => {
      const account = accountOf(request);
      const { is_active: active, skip_backlog: skipBacklog, ...changes } = request.body;
      const change = (current: Configuration): Configuration => applyChanges(current, changes, Date.now());
      const before = await subscriptions.get(account, request.params.id);
      if (skipBacklog && !active) throw invalid('skip_backlog needs "is_active": true beside it.');
      const warnings = await checkAddresses(change(before), changes);
      return {
        ...subscriptionView(await subscriptions.update(account, before.id, change, { active, skipBacklog })),
        warnings,
      };
    },
  );

  app.delete(
    '/subscriptions/:id',
    {
      config,
      schema: {
        tags,
        operationId: 'deleteSubscription',
        summary: 'Delete a subscription with its backlog and attempts',
        params,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await subscriptions.delete(await subscriptions.get(accountOf(request), request.params.id));
      return reply.code(204).send(null);
    },
  );
};
