const event = { event: 'invoice.paid', payload: { amount: 120 } };

/** Request bodies by operation. Without one, viewers make up a value for every optional field, which misleads. */
export const EXAMPLE_BODIES: Record<string, unknown> = {
  createAccount: { user_id: 'acme', user_email: 'ops@example.com' },
  putAccount: { name: 'Acme', user_email: 'ops@example.com' },
  createPortalLink: { expires_in: '1h' },
  adminChangeAccount: { suspended: true },
  changeAccount: { user_email: 'ops@example.com' },
  subscribe: { event: 'invoice.*', url: 'https://example.com/webhooks' },
  changeSubscription: { is_active: true },
  adminSwitchSubscription: { is_active: false },
  testSubscription: { event: 'invoice.paid' },
  rotateSecret: { expire_previous: false },
  replay: { status: 'failed' },
  previewTemplate: { template: { text: '{{event}}: {{payload.amount}}' }, ...event },
  trigger: event,
  triggerBatch: [event],
  putEventType: { description: 'An invoice was paid in full.', example: event.payload },
};
