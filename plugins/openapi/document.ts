import swagger from '@fastify/swagger';
import Fastify, { type FastifyContextConfig, type FastifySchema, type RouteOptions } from 'fastify';
import { VERSION } from '../../src/domain/version.js';
import { rolesAdmitted } from '../core/acting.js';
import type { Access } from '../core/types.js';
import { AccountView } from '../schemas/account.js';
import { AttemptView } from '../schemas/attempt.js';
import { Minute } from '../schemas/common.js';
import { SubscriptionView } from '../schemas/subscription.js';
import { EXAMPLE_BODIES } from './examples.js';
import { Problem, problemResponses } from './problems.js';
import { deliverySchemas, webhooks } from './webhooks.js';

const TOKENS: Record<Exclude<Access, 'public'> | 'portal', string> = {
  account: "An account's own token, from `POST /webhooks/account`.",
  trigger: 'One of `WEBHOOK_TRIGGER_TOKEN`.',
  registration: 'One of `WEBHOOK_REGISTRATION_TOKEN`. With `WEBHOOK_REGISTRATION=oidc`, a JWT; with `open`, none.',
  portal: 'From `POST /webhooks/account/portal`. It acts as its account until it expires.',
  manage: 'One of `WEBHOOK_MANAGE_TOKEN`. It acts for the account that `Hooklane-Account` names.',
  admin: 'One of `WEBHOOK_ADMIN_TOKEN`. It too acts for the account that `Hooklane-Account` names.',
};

const TAGS = {
  Account: 'A subscriber, its token and its portal.',
  Subscriptions: 'Which events go to which URL, and how.',
  Events: 'Trigger events, and read the log.',
  Deliveries: 'What was sent, what waits, and sending again.',
  'Event types': 'An optional catalogue, with schemas that triggers must meet.',
  Admin: 'All accounts, and the state of the service.',
  Operations: 'Health and metrics.',
};

/** Shared schemas, under the names that generated clients give their types. */
const NAMED = { Account: AccountView, Subscription: SubscriptionView, Attempt: AttemptView, Minute, Problem };
const NAMES = new Map<unknown, string>(Object.entries(NAMED).map(([name, schema]) => [schema, name]));

function withReferences(schema: object): FastifySchema {
  const text = JSON.stringify(schema, (key, value) => {
    // Ajv's discriminator works on inline branches; OpenAPI's does not.
    if (key === 'discriminator') return undefined;
    return NAMES.has(value) ? { $ref: `${NAMES.get(value)}#` } : value;
  });
  return JSON.parse(text);
}

const AccountHeader = {
  type: 'string',
  description: 'The `user_id`, percent-encoded, of the account that a manage or admin token acts for.',
};

function tokensFor({ access = [], needs }: FastifyContextConfig = {}): string[] {
  if (access.includes('public')) return [];
  const own = needs === 'backend' ? [] : needs === 'owner' ? ['account'] : ['account', 'portal'];
  return rolesAdmitted(access).flatMap((role) => (role === 'account' ? own : role));
}

function headersOf({ config, schema }: RouteOptions): unknown {
  const declared = schema?.headers as { properties: object } | undefined;
  if (!config?.access?.includes('account')) return declared;
  return { type: 'object', ...declared, properties: { ...declared?.properties, 'hooklane-account': AccountHeader } };
}

function operationOf(route: RouteOptions): FastifySchema {
  const { operationId = '', body } = route.schema ?? {};
  const example = EXAMPLE_BODIES[operationId];
  return withReferences({
    ...route.schema,
    body: example ? { ...(body as object), examples: [example] } : body,
    headers: headersOf(route),
    security: tokensFor(route.config).map((name) => ({ [name]: [] })),
    response: { ...problemResponses(route), ...(route.schema?.response as object) },
  });
}

/** The OpenAPI document of the routes. It is generated on a Fastify instance that never serves them. */
export async function describeApi(routes: RouteOptions[]): Promise<object> {
  const app = Fastify();
  app.setValidatorCompiler(() => () => true).setSerializerCompiler(() => String);
  await app.register(swagger, {
    convertConstToEnum: false,
    stripBasePath: false,
    refResolver: { buildLocalReference: ({ $id }) => String($id) },
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'Hooklane',
        version: VERSION,
        description: 'Producers trigger events; accounts subscribe URLs to them; Hooklane delivers them, signed.',
        license: { name: 'MIT', identifier: 'MIT' },
      },
      // Relative to the document, so that it holds under any prefix or proxy.
      servers: [{ url: '.' }],
      tags: Object.entries(TAGS).map(([name, description]) => ({ name, description })),
      components: {
        schemas: deliverySchemas as never,
        securitySchemes: Object.fromEntries(
          Object.entries(TOKENS).map(([role, description]) => [
            role,
            { type: 'http' as const, scheme: 'bearer', description },
          ]),
        ),
      },
      webhooks: webhooks as never,
    },
  });
  for (const [$id, schema] of Object.entries(NAMED)) app.addSchema({ ...schema, $id });
  for (const route of routes) {
    app.route({ method: route.method, url: route.url, schema: operationOf(route), handler: route.handler });
  }
  await app.ready();
  return app.swagger();
}
