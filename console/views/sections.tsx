import { useEffect } from 'preact/hooks';
import { DialogHost } from '../components/dialog.js';
import { Shell } from '../components/shell.js';
import { Empty, Notice } from '../components/states.js';
import { Toast } from '../components/toast.js';
import { ownAccount } from '../state/own-account.js';
import { href, route } from '../state/route.js';
import { isOperator } from '../state/session.js';
import { useResource } from '../state/use-resource.js';
import { say } from '../text/words.js';
import { AccountPage } from './account.js';
import { AdminAccountPage } from './admin/account.js';
import { AccountsPage } from './admin/accounts.js';
import { OverviewPage } from './admin/overview.js';
import { CataloguePage } from './catalogue.js';
import { EventPage } from './events/event.js';
import { EventsPage } from './events/list.js';
import { SubscriptionPage } from './subscription/page.js';
import { SubscriptionsPage } from './subscriptions.js';

/** By the first step of the address. The first one is the home. */
export type SectionNames = [string, ...string[]];

function View({ section, id, tab }: { section: string; id?: string; tab?: string }) {
  switch (section) {
    case 'overview':
      return <OverviewPage />;
    case 'subscriptions':
    case 'endpoints':
      return id ? <SubscriptionPage id={id} tab={tab} /> : <SubscriptionsPage />;
    case 'accounts':
      return id ? <AdminAccountPage userId={id} /> : <AccountsPage />;
    case 'events':
      return id ? <EventPage id={id} /> : <EventsPage />;
    case 'catalogue':
    case 'event-types':
      return <CataloguePage />;
    default:
      return <AccountPage />;
  }
}

/** Keeps `ownAccount` fresh, and says when it is suspended. */
function Standing() {
  const { data } = useResource('getAccount', undefined, { refreshMs: () => 15_000 });
  useEffect(() => data && ownAccount.set(data), [data]);
  if (!ownAccount.use()?.suspended) return null;
  return (
    <Notice tone="bad">
      <b>{say('This account is suspended.', 'Webhooks are suspended for this account.')}</b> Nothing is sent, and
      nothing can be changed. Events wait for as long as they are kept.{' '}
      {say('Only the operator can resume it.', 'Contact support to have them resumed.')}
    </Notice>
  );
}

export function Sections({ names }: { names: SectionNames }) {
  const [section = names[0], id, tab] = route.use();
  return (
    <Shell sections={names} current={section}>
      {!isOperator() && <Standing />}
      {names.includes(section) ? (
        <View key={`${section}/${id}`} section={section} id={id} tab={tab} />
      ) : (
        <Empty title={say('There is no such page for this token', 'There is no such page')}>
          <a href={href()}>Go to the start</a>
        </Empty>
      )}
      <DialogHost />
      <Toast />
    </Shell>
  );
}
