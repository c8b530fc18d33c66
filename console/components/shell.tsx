import type { ComponentChildren } from 'preact';
import { ROOT } from '../api/client.js';
import { brand, isPortal } from '../state/brand.js';
import { ownAccount } from '../state/own-account.js';
import { href, navigate } from '../state/route.js';
import { isOperator, keepSession, session } from '../state/session.js';
import { refreshFaults } from '../state/use-resource.js';
import { sentenceCase } from '../text/format.js';
import { Notice } from './states.js';

export function Logo() {
  const image = brand ? brand.hasLogo && 'portal/logo' : 'console/icon.svg';
  const name = brand ? brand.name : 'Hooklane';
  return (
    <span class="brand">
      {image && <img src={ROOT + image} alt="" height="22" />}
      {name ?? (!image && 'Webhooks')}
    </span>
  );
}

export function signOut(): void {
  keepSession(null);
  ownAccount.set(undefined);
  navigate();
}

function ConsoleTools() {
  return (
    <div class="row">
      {isOperator() && <span class="badge">{sentenceCase(session.get()?.role ?? '')}</span>}
      <a class="button quiet" href={`${ROOT}docs`} target="_blank" rel="noreferrer">
        API
      </a>
      <button type="button" class="quiet" onClick={signOut}>
        Sign out
      </button>
    </div>
  );
}

/** The account's id is the vendor's own key for the customer, so only a name is shown. */
function Visitor() {
  const account = ownAccount.use();
  return (
    <div class="row">
      {account?.access.read_only && <span class="badge">View only</span>}
      {account?.name && <span class="muted clip visitor">{account.name}</span>}
    </div>
  );
}

interface Props {
  sections: string[];
  current: string;
  children: ComponentChildren;
}

export function Shell({ sections, current, children }: Props) {
  const fault = Object.values(refreshFaults.use()).find(Boolean);
  return (
    <>
      <header class="topbar">
        <Logo />
        <nav class="tabs" aria-label="Sections">
          {sections.map((section) => (
            <a key={section} href={href(section)} aria-current={section === current && 'page'}>
              {sentenceCase(section)}
            </a>
          ))}
        </nav>
        {isPortal ? <Visitor /> : <ConsoleTools />}
      </header>
      <main class="stack">
        {fault && <Notice tone="warn">{fault.message} What you see may be out of date.</Notice>}
        {children}
      </main>
    </>
  );
}
