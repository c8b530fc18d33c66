import { path, request } from '../../api/client.js';
import { JsonCode } from '../../components/code.js';
import { ConfirmButton } from '../../components/dialog.js';
import { Card } from '../../components/page.js';
import { AccountLink, Facts, Time } from '../../components/values.js';
import { navigate } from '../../state/route.js';
import { isAdmin } from '../../state/session.js';
import { counted } from '../../text/format.js';
import { AUTH_TYPES } from '../subscription-form/draft.js';
import type { SubscriptionProps } from './health.js';
import { SecretCard } from './secret.js';

export function Options({ subscription }: SubscriptionProps) {
  const { auth, filter, ordered, rate_limit: rateLimit } = subscription;
  const items = {
    Id: <span class="mono">{subscription.id}</span>,
    Account: isAdmin() && <AccountLink userId={subscription.user_id} />,
    Description: subscription.description,
    Created: <Time value={subscription.created_at} exact />,
    Format: subscription.format,
    Order: ordered ? 'As accepted' : 'Any',
    Concurrency: ordered ? 1 : subscription.concurrency,
    'Rate limit': rateLimit && `${counted(rateLimit, 'request')} a second`,
    'Batch size': subscription.batch_size,
    Authentication: auth && AUTH_TYPES[auth.type],
    'Extra headers': subscription.header_names.join(', ') || null,
    Filter: filter ? false : null,
  };
  return (
    <Card title="Options">
      <div class="body stack">
        <Facts items={items} />
        {filter && <JsonCode title="Filter" text={JSON.stringify(filter)} />}
      </div>
    </Card>
  );
}

export function Settings({ subscription }: SubscriptionProps) {
  async function remove(): Promise<void> {
    await request('DELETE', path`/subscriptions/${subscription.id}`);
    navigate('subscriptions');
  }
  const button = (
    <ConfirmButton label="Delete" look="danger" danger title="Delete this subscription?" onSubmit={remove}>
      <p>
        Its attempts and {counted(subscription.backlog, 'waiting delivery', 'waiting deliveries')} go with it, for good.
      </p>
    </ConfirmButton>
  );
  return (
    <>
      <Options subscription={subscription} />
      <SecretCard id={subscription.id} />
      <Card title="Delete subscription" tools={button}>
        <p class="body muted">To stop deliveries and keep the events, deactivate it instead.</p>
      </Card>
    </>
  );
}
