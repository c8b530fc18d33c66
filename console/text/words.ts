import { isPortal } from '../state/brand.js';

/** The console speaks as the API does. A vendor's customer has never heard its words, and is told in others. */
export function say<T>(inConsole: T, inPortal: T): T {
  return isPortal ? inPortal : inConsole;
}

export const words = {
  subscription: say('subscription', 'endpoint'),
  Subscription: say('Subscription', 'Endpoint'),
  /** Also the first step of their addresses. */
  subscriptions: say('subscriptions', 'endpoints'),
  receiver: say('receiver', 'endpoint'),
  Backlog: say('Backlog', 'Waiting'),
  Replay: say('Replay', 'Resend'),
  replays: say('replays', 'resends'),
  Deactivate: say('Deactivate', 'Disable'),
  Reactivate: say('Reactivate', 'Enable'),
};
