/** Takes the portal's token from its link or from the parent page, and says why there is none that works. */
import { ApiError, callAs } from '../api/client.js';
import { ownAccount } from '../state/own-account.js';
import { replaceAddress } from '../state/route.js';
import { keepSession, refusedToken, session, storedSession } from '../state/session.js';
import { createStore } from '../state/store.js';
import { onParentMessage, tellParent } from './parent.js';

const RETRY_MS = 5000;

/** What keeps the portal closed. An error is a passing one, and the token is tried again. */
export const barrier = createStore<'expired' | 'missing' | Error | null>(null);

/** The newest token. The answer about an older one may still come, and is ignored. */
let offered: string | undefined;
let reported: string | undefined;

function expire(token: string): void {
  if (token !== offered) return;
  barrier.set('expired');
  // Once for each, or a parent that hands back the same token would go round for ever.
  if (token !== reported) tellParent({ type: 'portal.expired' });
  reported = token;
}

async function admit(token: string): Promise<void> {
  if (token !== offered) return;
  if (!/^[!-~]+$/.test(token)) return expire(token);
  try {
    const account = await callAs({ token }, 'getAccount');
    if (token !== offered) return;
    const previous = session.get();
    if (previous && previous.userId !== account.user_id) replaceAddress('#/');
    ownAccount.set(account);
    keepSession({ role: 'account', token, userId: account.user_id });
    barrier.set(null);
    tellParent({ type: 'portal.ready', expires_at: account.access.expires_at });
  } catch (error) {
    if (error instanceof ApiError && [400, 401, 403].includes(error.status)) return expire(token);
    if (token === offered) barrier.set(error as Error);
    setTimeout(() => admit(token), RETRY_MS);
  }
}

function offer(token: string): void {
  offered = token;
  void admit(token);
}

function setTheme(theme: unknown): void {
  document.documentElement.style.colorScheme = theme === 'light' || theme === 'dark' ? theme : '';
}

/** A link's fragment holds parameters, where the portal's own addresses start with a slash. */
function takeLink(): void {
  if (!/^#[^/]/.test(location.hash)) return;
  const parameters = new URLSearchParams(location.hash.slice(1));
  const page = parameters.get('page');
  replaceAddress(page?.startsWith('/') ? `#${page}` : '#/');
  if (parameters.has('theme')) setTheme(parameters.get('theme'));
  const token = parameters.get('token');
  if (token) offer(token);
}

export function openLink(): void {
  refusedToken.watch((token) => token && expire(token));
  onParentMessage(({ type, token, theme }) => {
    if (type === 'portal.token' && typeof token === 'string') offer(token);
    if (type === 'portal.theme') setTheme(theme);
  });
  // A new link in the same tab or frame differs only in its fragment, so nothing is loaded.
  addEventListener('popstate', takeLink);
  takeLink();
  if (offered) return;

  const stored = storedSession();
  if (stored) offer(stored.token);
  else {
    barrier.set('missing');
    tellParent({ type: 'portal.expired' });
  }
}
