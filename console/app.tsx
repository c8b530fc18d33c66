import { type Role, session } from './state/session.js';
import { type SectionNames, Sections } from './views/sections.js';
import { SignIn } from './views/sign-in.js';

const SECTIONS: Record<Role, SectionNames> = {
  account: ['subscriptions', 'events', 'catalogue', 'account'],
  admin: ['overview', 'subscriptions', 'accounts', 'events', 'catalogue'],
  manage: ['accounts', 'subscriptions', 'catalogue'],
};

export function App() {
  const role = session.use()?.role;
  return role ? <Sections names={SECTIONS[role]} /> : <SignIn />;
}
