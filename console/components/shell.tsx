import type { ComponentChildren } from 'preact';
import { ROOT } from '../api/client.js';
import { href, navigate } from '../state/route.js';
import { isAdmin, keepSession } from '../state/session.js';
import { refreshFaults } from '../state/use-resource.js';
import { sentenceCase } from '../text/format.js';
import { Notice } from './states.js';

export function Brand() {
  return (
    <span class="brand">
      <img src={`${ROOT}console/icon.svg`} alt="" width="22" height="22" />
      Hooklane
    </span>
  );
}

export function signOut(): void {
  keepSession(null);
  navigate();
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
        <Brand />
        <nav class="tabs" aria-label="Sections">
          {sections.map((section) => (
            <a key={section} href={href(section)} aria-current={section === current && 'page'}>
              {sentenceCase(section)}
            </a>
          ))}
        </nav>
        <div class="row">
          {isAdmin() && <span class="badge">Admin</span>}
          <a class="button quiet" href={`${ROOT}docs`} target="_blank" rel="noreferrer">
            API
          </a>
          <button type="button" class="quiet" onClick={signOut}>
            Sign out
          </button>
        </div>
      </header>
      <main class="stack">
        {fault && <Notice tone="warn">{fault.message} What you see may be out of date.</Notice>}
        {children}
      </main>
    </>
  );
}
