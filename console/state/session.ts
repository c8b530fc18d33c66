import { createStore } from './store.js';

export type Role = 'account' | 'admin';

export interface Session {
  role: Role;
  token: string;
}

/** One origin may serve several Hooklanes under different prefixes. */
const KEY = `hooklane ${import.meta.url}`;

function restore(): Session | null {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? 'null');
  } catch {
    return null;
  }
}

export const session = createStore(restore());

/** The token lives as long as the tab. Null signs out. */
export function keepSession(value: Session | null): void {
  session.set(value);
  try {
    if (value) sessionStorage.setItem(KEY, JSON.stringify(value));
    else sessionStorage.removeItem(KEY);
  } catch {
    // Where the browser blocks storage, the session lasts until the page is reloaded.
  }
}

export function isAdmin(): boolean {
  return session.get()?.role === 'admin';
}
