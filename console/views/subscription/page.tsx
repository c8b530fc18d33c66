import { path } from '../../api/client.js';
import type { Subscription } from '../../api/types.js';
import { PageHeader } from '../../components/page.js';
import { Loaded } from '../../components/states.js';
import { href } from '../../state/route.js';
import { isAdmin } from '../../state/session.js';
import { useResource } from '../../state/use-resource.js';
import { sentenceCase } from '../../text/format.js';
import { SubscriptionActions } from './actions.js';
import { Attempts } from './attempts.js';
import { Deliveries } from './deliveries.js';
import { HealthBadge, HealthFigures, HealthNotice, type SubscriptionProps } from './health.js';
import { Replays } from './replays.js';
import { Options, Settings } from './settings.js';

const TABS = { attempts: Attempts, undelivered: Deliveries, replays: Replays, settings: Settings };

function OwnerSections({ subscription, tab }: SubscriptionProps & { tab?: string }) {
  const Tab = Object.entries(TABS).find(([name]) => name === tab)?.[1] ?? Attempts;
  return (
    <>
      <nav class="tabs" aria-label="Subscription">
        {Object.entries(TABS).map(([name, view]) => (
          <a key={name} href={href('subscriptions', subscription.id, name)} aria-current={view === Tab && 'page'}>
            {sentenceCase(name)}
          </a>
        ))}
      </nav>
      <Tab subscription={subscription} />
    </>
  );
}

/** The admin token may read a subscription. Only its account may change it or see its attempts. */
export function SubscriptionPage({ id, tab }: { id: string; tab?: string }) {
  return (
    <Loaded from={useResource<Subscription>((isAdmin() ? '/admin' : '') + path`/subscriptions/${id}`)}>
      {(subscription) => (
        <>
          <PageHeader
            title={subscription.event}
            parent="subscriptions"
            badge={<HealthBadge subscription={subscription} />}
            subtitle={
              <>
                {subscription.description && `${subscription.description} · `}
                <span class="mono">{subscription.url}</span>
              </>
            }
          >
            {!isAdmin() && <SubscriptionActions subscription={subscription} />}
          </PageHeader>
          <HealthNotice subscription={subscription} />
          <HealthFigures subscription={subscription} />
          {isAdmin() ? (
            <Options subscription={subscription} />
          ) : (
            <OwnerSections subscription={subscription} tab={tab} />
          )}
        </>
      )}
    </Loaded>
  );
}
