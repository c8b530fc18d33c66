/** The messages between the portal and the page that frames it. docs/portal.md describes them. */
import { brand } from '../state/brand.js';
import { isFramed } from '../state/session.js';

const origins = isFramed ? (brand?.origins ?? []) : [];

/** The browser delivers only the copy whose origin is the parent's. */
export function tellParent(message: { type: string; [field: string]: unknown }): void {
  const known = location.ancestorOrigins?.[0];
  for (const origin of known && origins.includes(known) ? [known] : origins) parent.postMessage(message, origin);
}

export function onParentMessage(listener: (message: Record<string, unknown>) => void): void {
  addEventListener('message', ({ source, origin, data }) => {
    if (source === parent && origins.includes(origin)) listener(Object(data));
  });
}
