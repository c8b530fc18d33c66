import { call } from '../../api/client.js';
import type { Subscription } from '../../api/types.js';
import { JsonCode } from '../../components/code.js';
import { ConfirmButton } from '../../components/dialog.js';
import { Card } from '../../components/page.js';
import { AccountLink, Chips, Facts, Metadata, Time, typeName } from '../../components/values.js';
import { useMayChange } from '../../state/own-account.js';
import { navigate } from '../../state/route.js';
import { isOperator } from '../../state/session.js';
import { counted } from '../../text/format.js';
import { words } from '../../text/words.js';
import { AUTH_TYPES, FORMATS, SCHEMES, SIGNINGS } from '../subscription-form/draft.js';
import type { SubscriptionProps } from './health.js';

/** Those that most subscriptions leave alone show only where they are set. */
function rareFacts(subscription: Subscription) {
  const { channels, signature, tls, timeout, success_codes: codes, retry_schedule: schedule, metadata } = subscription;
  return {
    Channels: channels.length > 0 && <Chips list={channels} />,
    Timeout: timeout ?? false,
    'Success codes': codes !== null && String(codes),
    'Retry schedule': schedule !== null && String(schedule),
    'Second signature':
      signature !== null && SCHEMES[signature.scheme] + (signature.header ? `, in ${signature.header}` : ''),
    'Client certificate': tls?.subject ?? false,
    'Certificate expires': tls?.expires_at ? <Time value={tls.expires_at} exact /> : false,
    'Private CA': Boolean(tls?.has_ca) && 'Trusted',
    Metadata: Object.keys(metadata).length > 0 && <Metadata pairs={metadata} />,
  };
}

export function Options({ subscription }: SubscriptionProps) {
  const { auth, filter, template, ordered, rate_limit: rateLimit } = subscription;
  const items = {
    Id: <span class="mono">{subscription.id}</span>,
    Account: isOperator() && <AccountLink userId={subscription.user_id} />,
    Description: subscription.description,
    Created: <Time value={subscription.created_at} exact />,
    Format: template === null ? FORMATS[subscription.format] : 'Template',
    Order: ordered ? 'As they happened' : 'Any',
    Concurrency: ordered ? 1 : subscription.concurrency,
    'Rate limit': rateLimit && `${counted(rateLimit, 'request')} a second`,
    'Batch size': subscription.batch_size,
    Authentication: auth && AUTH_TYPES[auth.type],
    'Extra headers': subscription.header_names.join(', ') || null,
    'Signed with': SIGNINGS[subscription.signing],
    ...rareFacts(subscription),
  };
  return (
    <Card title="Options">
      <div class="body stack">
        <Facts items={{ 'Event types': <Chips list={subscription.events.map(typeName)} /> }} />
        <Facts items={items} />
        {filter && <JsonCode title="Filter" text={JSON.stringify(filter)} />}
        {template !== null && <JsonCode title="Template" text={JSON.stringify(template)} />}
      </div>
    </Card>
  );
}

export function Settings({ subscription }: SubscriptionProps) {
  async function remove(): Promise<void> {
    await call('deleteSubscription', { path: { id: subscription.id } });
    navigate(words.subscriptions);
  }
  const button = (
    <ConfirmButton label="Delete" look="danger" danger title={`Delete this ${words.subscription}?`} onSubmit={remove}>
      <p>
        Its attempts and {counted(subscription.backlog, 'waiting delivery', 'waiting deliveries')} go with it, for good.
      </p>
    </ConfirmButton>
  );
  return (
    <>
      <Options subscription={subscription} />
      {useMayChange() && (
        <Card title={`Delete ${words.subscription}`} tools={button}>
          <p class="body muted">To stop deliveries and keep the events, {words.Deactivate.toLowerCase()} it instead.</p>
        </Card>
      )}
    </>
  );
}
