import { useState } from 'preact/hooks';
import { withQuery } from '../api/client.js';
import { Button, Segmented } from '../components/buttons.js';
import { openDialog } from '../components/dialog.js';
import { PageHeader } from '../components/page.js';
import { Empty } from '../components/states.js';
import { isAdmin } from '../state/session.js';
import { SubscriptionTable } from './subscription/table.js';
import { SubscriptionForm } from './subscription-form/form.js';

const FILTERS: [string, string][] = [
  ['', 'All'],
  ['failing', 'Failing or inactive'],
];

function OwnSubscriptions() {
  return (
    <>
      <PageHeader title="Subscriptions" subtitle="Which events go to which URL, and how that is going.">
        <Button look="primary" onClick={() => openDialog(<SubscriptionForm />)}>
          New subscription
        </Button>
      </PageHeader>
      <div class="card">
        <SubscriptionTable
          target="/subscriptions"
          empty={
            <Empty title="No subscriptions yet">
              Subscribe a URL, and it is sent each matching event from then on.
            </Empty>
          }
        />
      </div>
    </>
  );
}

function AllSubscriptions() {
  const [status, setStatus] = useState('');
  return (
    <>
      <PageHeader title="Subscriptions" subtitle="Of all accounts.">
        <Segmented label="Show" options={FILTERS} value={status} onChange={setStatus} />
      </PageHeader>
      <div class="card">
        <SubscriptionTable
          target={withQuery('/admin/subscriptions', { status })}
          empty={<Empty title={status ? 'No subscription is failing' : 'No subscriptions yet'} />}
        />
      </div>
    </>
  );
}

export function SubscriptionsPage() {
  return isAdmin() ? <AllSubscriptions /> : <OwnSubscriptions />;
}
