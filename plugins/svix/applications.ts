import Type, { type Static } from 'typebox';
import { notFound } from '../../src/domain/errors.js';
import { isoTime } from '../../src/domain/units.js';
import { eraseAccount } from '../../src/operations/accounts.js';
import {
  type ApplicationChanges,
  appIdOf,
  changeApplication,
  createApplication,
  findApplication,
  isAppId,
  listApplications,
} from '../../src/operations/applications.js';
import { subscriptionsOf } from '../../src/operations/subscription-history.js';
import { changeSubscription } from '../../src/operations/subscriptions.js';
import type { Services } from '../../src/services.js';
import type { Account } from '../../src/store/accounts/accounts.js';
import { accountCallerOf, accountOf, type Routes } from '../core/types.js';
import { badField, conflict } from './errors.js';
import { badIterator, type Item, orderQuery, sendList, walkOf } from './iterators.js';
import {
  byBackend,
  eitherOf,
  Maybe,
  ofApplication,
  ofApplicationByBackend,
  appParams as params,
  TextPairs,
  throttleFields,
  throttleView,
  Uid,
  uidAfterPut,
} from './schemas.js';

const Name = Type.String({ minLength: 1, maxLength: 256 });
const fields = { uid: Maybe(Uid), metadata: Maybe(TextPairs), ...throttleFields };
export const ApplicationIn = Type.Object({ name: Name, ...fields });
const ApplicationPatch = Type.Object({ name: Type.Optional(Name), ...fields });
const flag = Type.Optional(Type.Boolean());

function changesOf({
  name,
  uid,
  metadata,
  throttleRate,
  rateLimit,
}: Static<typeof ApplicationPatch>): ApplicationChanges {
  return { name, uid, metadata: metadata === null ? {} : metadata, throttleRate: eitherOf(throttleRate, rateLimit) };
}

function applicationView(account: Account): object {
  return {
    id: appIdOf(account),
    uid: account.uid,
    name: account.name ?? account.userId,
    metadata: account.metadata,
    ...throttleView(account.throttleRate),
    createdAt: isoTime(account.createdAt),
    updatedAt: isoTime(account.updatedAt),
  };
}

/** Some calls may bring along the application that they name, to be created if there is none. */
export async function requireOrCreateApplication(
  services: Services,
  name: string,
  wanted: Static<typeof ApplicationIn> | null | undefined,
): Promise<Account> {
  const account = await findApplication(services, name);
  if (account) return account;
  if (!wanted) throw notFound('There is no application with that id or uid.');
  if (wanted.uid !== name) throw badField('application.uid', 'must be the uid in the path');
  return (await createApplication(services, changesOf(wanted))).account;
}

export const applicationRoutes: Routes = async (app, { services }) => {
  /** The application's throttle rate is that of each endpoint that has no other. */
  async function change(account: Account, changes: ApplicationChanges): Promise<object> {
    const changed = await changeApplication(services, account, changes);
    const endpoints = changed.throttleRate === account.throttleRate ? [] : await subscriptionsOf(services, changed);
    for (const { id, options } of endpoints) {
      if (options.rate_limit === null || options.rate_limit === account.throttleRate)
        await changeSubscription(services, changed, id, { rate_limit: changed.throttleRate });
    }
    return applicationView(changed);
  }

  app.get(
    '/app',
    {
      config: byBackend,
      schema: {
        querystring: Type.Object({
          ...orderQuery,
          exclude_apps_with_no_endpoints: flag,
          exclude_apps_with_disabled_endpoints: flag,
        }),
      },
    },
    async ({ query }, reply) => {
      const walk = walkOf(query, 'ascending');
      if (walk.from !== undefined && !isAppId(walk.from)) throw badIterator();

      async function isExcluded(account: Account): Promise<boolean> {
        const { exclude_apps_with_no_endpoints: ifNone, exclude_apps_with_disabled_endpoints: ifAllDisabled } = query;
        if (!ifNone && !ifAllDisabled) return false;
        const endpoints = await subscriptionsOf(services, account);
        return Boolean(endpoints.length === 0 ? ifNone : ifAllDisabled && !endpoints.some(({ active }) => active));
      }

      async function* items(): AsyncGenerator<Item> {
        for (let { from } = walk; ; ) {
          const accounts = await listApplications(services, {
            count: walk.count,
            after: from?.replace('app_', ''),
            newestFirst: walk.descending,
          });
          for (const account of accounts) {
            from = appIdOf(account);
            if (!(await isExcluded(account))) yield { id: from, view: applicationView(account) };
          }
          if (accounts.length === 0) return;
        }
      }
      return sendList(reply, walk, items());
    },
  );

  app.post(
    '/app',
    { config: byBackend, schema: { querystring: Type.Object({ get_if_exists: flag }), body: ApplicationIn } },
    async (request, reply) => {
      const { account, created } = await createApplication(services, changesOf(request.body));
      if (!created && !request.query.get_if_exists) throw conflict('uid is taken by another application.');
      return reply.code(created ? 201 : 200).send(applicationView(account));
    },
  );

  app.get('/app/:app', { config: ofApplication, schema: { params } }, async (request) =>
    applicationView(accountOf(request)),
  );

  app.put(
    '/app/:app',
    { config: byBackend, schema: { params, body: ApplicationIn } },
    async ({ params: { app: name }, body }, reply) => {
      const existing = await findApplication(services, name);
      const uid = uidAfterPut(body.uid, name, existing ? existing.uid === name : !isAppId(name));
      const changes = changesOf({ metadata: null, throttleRate: null, ...body, uid });
      if (existing) return change(existing, changes);
      const { account, created } = await createApplication(services, changes);
      if (created) return reply.code(201).send(applicationView(account));
      if (uid !== name) throw conflict('uid is taken by another application.');
      return change(account, changes);
    },
  );

  app.patch('/app/:app', { config: ofApplicationByBackend, schema: { params, body: ApplicationPatch } }, (request) =>
    change(accountOf(request), changesOf(request.body)),
  );

  app.delete('/app/:app', { config: ofApplicationByBackend, schema: { params } }, async (request, reply) => {
    const { account, actor } = accountCallerOf(request);
    await eraseAccount(services, account, { by: actor });
    return reply.code(204).send();
  });
};
