import { isPortal } from './brand.js';
import { createStore } from './store.js';

export type Role = 'account' | 'admin' | 'manage';

export interface Session {
  role: Role;
  token: string;
  /** In the portal, whose link it is. */
  userId?: string;
}

/** One origin may serve several Hooklanes under different prefixes. */
const KEY = `session ${import.meta.url}`;

export const isFramed = window.parent !== window;

/** A frame stores nothing: the next one in the tab may be for another of the vendor's customers. */
export function storedSession(): Session | null {
  try {
    return isFramed ? null : JSON.parse(sessionStorage.getItem(KEY) ?? 'null');
  } catch {
    return null;
  }
}

/** The portal has a token checked before it shows anything. */
export const session = createStore(isPortal ? null : storedSession());

/** The token lives as long as the tab. Null signs out. */
export function keepSession(value: Session | null): void {
  session.set(value);
  try {
    if (value && !isFramed) sessionStorage.setItem(KEY, JSON.stringify(value));
    else sessionStorage.removeItem(KEY);
  } catch {
    // Where the browser blocks storage, the session lasts until the page is reloaded.
  }
}

export function forgetSession(tab: Window): void {
  if (storedSession()) tab.sessionStorage.removeItem(KEY);
}

/** The last portal token that the API refused. */
export const refusedToken = createStore<string | null>(null);

/**
 * Reports that a session's token was refused, and resolves when the same account has another. It never does if another
 * account comes next, for which the call that waits was not meant.
 */
export function renewal(refused: Session): Promise<void> {
  const isOver = (): boolean => session.get()?.token !== refused.token;
  return new Promise((resolve) => {
    function settle(): void {
      if (!isOver()) return;
      stop();
      if (session.get()?.userId === refused.userId) resolve();
    }
    const stop = session.watch(settle);
    if (isOver()) settle();
    else refusedToken.set(refused.token);
  });
}

/** Whether the token sees all accounts. */
export function isOperator(): boolean {
  return session.get()?.role !== 'account';
}
