import { Button } from '../../components/buttons.js';
import { openDialog } from '../../components/dialog.js';
import { PageHeader } from '../../components/page.js';
import { Loaded } from '../../components/states.js';
import { useMayChange } from '../../state/own-account.js';
import { href } from '../../state/route.js';
import { isOperator } from '../../state/session.js';
import { useResource } from '../../state/use-resource.js';
import { sentenceCase } from '../../text/format.js';
import { say, words } from '../../text/words.js';
import { ViewAsCustomer } from '../admin/portal-links.js';
import { SubscriptionActions } from './actions.js';
import { Attempts } from './attempts.js';
import { Deliveries } from './deliveries.js';
import {
  CertificateNotice,
  HealthBadge,
  HealthFigures,
  HealthNotice,
  hasFailures,
  type SubscriptionProps,
} from './health.js';
import { ReplayDialog } from './replay-dialog.js';
import { Replays } from './replays.js';
import { Options, Settings } from './settings.js';
import { Signing } from './signing.js';
import { typesText } from './table.js';

const TABS = {
  attempts: Attempts,
  undelivered: Deliveries,
  [words.replays]: Replays,
  signing: Signing,
  settings: Settings,
};

function OwnerSections({ subscription, tab }: SubscriptionProps & { tab?: string }) {
  const Tab = Object.entries(TABS).find(([name]) => name === tab)?.[1] ?? Attempts;
  return (
    <>
      <nav class="tabs" aria-label={words.Subscription}>
        {Object.entries(TABS).map(([name, view]) => (
          <a key={name} href={href(words.subscriptions, subscription.id, name)} aria-current={view === Tab && 'page'}>
            {sentenceCase(name)}
          </a>
        ))}
      </nav>
      <Tab subscription={subscription} />
    </>
  );
}

function Header({ subscription }: SubscriptionProps) {
  const { id, url, events, description, user_id: userId } = subscription;
  return (
    <PageHeader
      title={say(typesText(events), url)}
      parent={words.subscriptions}
      badge={<HealthBadge subscription={subscription} />}
      subtitle={
        <>
          {description && `${description} · `}
          {say(<span class="mono">{url}</span>, <span>{typesText(events)}</span>)}
        </>
      }
    >
      {useMayChange() && <SubscriptionActions subscription={subscription} />}
      {isOperator() && <ViewAsCustomer userId={userId} page={['endpoints', id]} />}
    </PageHeader>
  );
}

/** The operator reads a subscription here, and sees its attempts or changes it as its customer would. */
export function SubscriptionPage({ id, tab }: { id: string; tab?: string }) {
  const mayChange = useMayChange();
  return (
    <Loaded from={useResource(isOperator() ? 'adminGetSubscription' : 'getSubscription', { path: { id } })}>
      {(subscription) => (
        <>
          <Header subscription={subscription} />
          <HealthNotice subscription={subscription}>
            {mayChange && hasFailures(subscription) && (
              <Button onClick={() => openDialog(<ReplayDialog subscription={subscription} />)}>
                {words.Replay} what failed
              </Button>
            )}
          </HealthNotice>
          <CertificateNotice subscription={subscription} />
          <HealthFigures subscription={subscription} />
          {isOperator() ? (
            <Options subscription={subscription} />
          ) : (
            <OwnerSections subscription={subscription} tab={tab} />
          )}
        </>
      )}
    </Loaded>
  );
}
