import { useState } from 'preact/hooks';
import { Button, Segmented } from '../components/buttons.js';
import { openDialog } from '../components/dialog.js';
import { PageHeader } from '../components/page.js';
import { listOf } from '../components/paged-table.js';
import { Empty } from '../components/states.js';
import { useMayChange } from '../state/own-account.js';
import { isOperator } from '../state/session.js';
import { say, words } from '../text/words.js';
import { SubscriptionTable } from './subscription/table.js';
import { SubscriptionForm } from './subscription-form/form.js';

const FILTERS: ['failing' | undefined, string][] = [
  [undefined, 'All'],
  ['failing', 'Failing or inactive'],
];

function OwnSubscriptions() {
  return (
    <>
      <PageHeader
        title={say('Subscriptions', 'Endpoints')}
        subtitle={say(
          'Which events go to which URL, and how that is going.',
          'The URLs that we call when something happens in your account.',
        )}
      >
        {useMayChange() && (
          <Button look="primary" onClick={() => openDialog(<SubscriptionForm />)}>
            {say('New subscription', 'Add endpoint')}
          </Button>
        )}
      </PageHeader>
      <div class="card">
        <SubscriptionTable
          list={listOf('listSubscriptions')}
          empty={
            <Empty title={`No ${words.subscriptions} yet`}>
              {say(
                'Subscribe a URL, and it is sent each matching event from then on.',
                'Add a URL and choose event types. Each event then reaches it as a signed POST request.',
              )}
            </Empty>
          }
        />
      </div>
    </>
  );
}

function AllSubscriptions() {
  const [status, setStatus] = useState<'failing'>();
  return (
    <>
      <PageHeader title="Subscriptions" subtitle="Of all accounts.">
        <Segmented label="Show" options={FILTERS} value={status} onChange={setStatus} />
      </PageHeader>
      <div class="card">
        <SubscriptionTable
          list={listOf('adminListSubscriptions', { query: { status } })}
          empty={<Empty title={status ? 'No subscription is failing' : 'No subscriptions yet'} />}
        />
      </div>
    </>
  );
}

export function SubscriptionsPage() {
  return isOperator() ? <AllSubscriptions /> : <OwnSubscriptions />;
}
