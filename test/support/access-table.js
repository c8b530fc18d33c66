/**
 * Who gets what from each operation. The path names the records of account A. `manage>A` is that token with A in
 * Hooklane-Account, and a caller that a rule does not name gets 401.
 */
const OK = '2xx';
const answer = (status, ...callers) => Object.fromEntries(callers.map((caller) => [caller, status]));

const BACKENDS = ['manage>A', 'admin>A'];
const OWN = ['account A', 'account A>A'];
const MANAGERS = ['manage', 'manage>A', 'manage>B', 'manage>unknown'];
const ADMINS = ['admin', 'admin>A'];
const PORTALS = ['portal A', 'read-only A', 'suspended portal', 'portal B', 'portal B>A', 'read-only B>A'];
const SUSPENDED = ['suspended account', 'suspended portal'];
/** They act as B, so for them the records of A do not exist. */
export const AS_OTHER = ['manage>B', 'account B', 'portal B'];

const notForAccounts = answer(403, ...PORTALS);
const reads = {
  ...answer(OK, ...BACKENDS, ...OWN, ...SUSPENDED, ...AS_OTHER, 'portal A', 'read-only A'),
  ...answer(403, 'account B>A', 'portal B>A', 'read-only B>A'),
  manage: 400,
  'manage>unknown': 404,
};
const changes = { ...reads, ...answer(403, 'read-only A', ...SUSPENDED) };
const ownerChanges = { ...changes, ...notForAccounts };
const backendChanges = { ...ownerChanges, ...answer(403, ...OWN, 'account B') };
const admin = { ...notForAccounts, ...answer(OK, ...ADMINS) };
const producer = { ...notForAccounts, ...answer(OK, 'trigger', ...MANAGERS) };

/** `usesUp` marks an operation after which the next caller needs new records. */
const rule = (expected, operations) =>
  Object.entries(operations).map(([operationId, call]) => [operationId, { expected, ...call }]);

const event = { event: 'table.triggered', payload: 1 };

export const TABLE = Object.fromEntries([
  ...rule({ otherwise: OK }, { health: {}, ready: {} }),
  ...rule({ ...notForAccounts, registration: OK }, { createAccount: { body: { user_id: 'registered by the table' } } }),
  ...rule(reads, {
    getAccount: {},
    listSubscriptions: {},
    getSubscription: {},
    listAttempts: {},
    getStats: {},
    listDeliveries: {},
    listReplays: {},
    getReplay: {},
  }),
  ...rule({ ...reads, 'read-only A': 403 }, { getSecret: {} }),
  ...rule(
    { ...reads, admin: OK },
    {
      listEvents: {},
      getEvent: {},
      explainEvent: {},
      previewTemplate: { body: { template: { text: '{{event}}' }, event: 'table.previewed', payload: {} } },
    },
  ),
  ...rule({ ...reads, ...answer(OK, 'trigger', 'manage', 'admin') }, { listEventTypes: {}, getEventType: {} }),
  ...rule(changes, {
    changeAccount: { body: { user_email: null } },
    subscribe: { body: { event: 'table.other', url: 'http://127.0.0.1:1/never-called' } },
    changeSubscription: { body: { description: 'Changed.' } },
    deleteSubscription: { usesUp: true },
    rotateSecret: {},
    testSubscription: {},
    retryDelivery: {},
    skipDelivery: { usesUp: true },
    replay: { body: { status: 'failed' } },
    cancelReplay: {},
  }),
  ...rule(ownerChanges, {
    eraseAccount: { usesUp: true },
    renewToken: { usesUp: true },
    endPortalLinks: { usesUp: true },
  }),
  ...rule(backendChanges, { createPortalLink: {} }),
  ...rule({ ...backendChanges, 'manage>unknown': OK }, { putAccount: {} }),
  ...rule(
    { ...producer, manage: 400, 'manage>unknown': 404 },
    { trigger: { body: event }, triggerBatch: { body: [event] } },
  ),
  ...rule(producer, { putEventType: {}, deleteEventType: { usesUp: true } }),
  ...rule(
    { ...admin, ...answer(OK, ...MANAGERS) },
    {
      erasePayload: {
        usesUp: true,
        expected: { ...admin, ...answer(OK, 'manage', 'manage>A'), ...answer(404, 'manage>B', 'manage>unknown') },
      },
      adminListAccounts: {},
      adminGetAccount: {},
      adminChangeAccount: { body: { suspended: false } },
      adminEraseAccount: { usesUp: true },
      adminRenewToken: { usesUp: true },
      adminListSubscriptions: {},
      adminGetSubscription: {},
      adminSwitchSubscription: { body: { is_active: true } },
    },
  ),
  ...rule(admin, { adminStatus: {}, adminBacklog: {}, adminResend: {}, metrics: {} }),
]);
