import { DialogHost } from './components/dialog.js';
import { Shell } from './components/shell.js';
import { Empty } from './components/states.js';
import { Toast } from './components/toast.js';
import { href, route } from './state/route.js';
import { type Role, session } from './state/session.js';
import { AccountPage } from './views/account.js';
import { AdminAccountPage } from './views/admin/account.js';
import { AccountsPage } from './views/admin/accounts.js';
import { OverviewPage } from './views/admin/overview.js';
import { CataloguePage } from './views/catalogue.js';
import { EventPage } from './views/events/event.js';
import { EventsPage } from './views/events/list.js';
import { SignIn } from './views/sign-in.js';
import { SubscriptionPage } from './views/subscription/page.js';
import { SubscriptionsPage } from './views/subscriptions.js';

/** By the first step of the address. The first one is a role's home. */
const SECTIONS: Record<Role, [string, ...string[]]> = {
  account: ['subscriptions', 'events', 'catalogue', 'account'],
  admin: ['overview', 'subscriptions', 'accounts', 'events', 'catalogue'],
};

function View({ section, id, tab }: { section: string; id?: string; tab?: string }) {
  switch (section) {
    case 'overview':
      return <OverviewPage />;
    case 'subscriptions':
      return id ? <SubscriptionPage id={id} tab={tab} /> : <SubscriptionsPage />;
    case 'accounts':
      return id ? <AdminAccountPage userId={id} /> : <AccountsPage />;
    case 'events':
      return id ? <EventPage id={id} /> : <EventsPage />;
    case 'catalogue':
      return <CataloguePage />;
    default:
      return <AccountPage />;
  }
}

export function App() {
  const role = session.use()?.role;
  const steps = route.use();
  if (!role) return <SignIn />;
  const [section = SECTIONS[role][0], id, tab] = steps;
  return (
    <Shell sections={SECTIONS[role]} current={section}>
      {SECTIONS[role].includes(section) ? (
        <View key={`${section}/${id}`} section={section} id={id} tab={tab} />
      ) : (
        <Empty title="There is no such page for this token">
          <a href={href()}>Go to the start</a>
        </Empty>
      )}
      <DialogHost />
      <Toast />
    </Shell>
  );
}
