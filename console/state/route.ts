import { createStore } from './store.js';

function currentSteps(): string[] {
  const steps = location.hash.slice(1).split('/').filter(Boolean);
  try {
    return steps.map(decodeURIComponent);
  } catch {
    return steps;
  }
}

/** The steps of the address after its `#`, which needs nothing of the server or a proxy. */
export const route = createStore(currentSteps());
addEventListener('popstate', () => route.set(currentSteps()));

export function href(...steps: string[]): string {
  return `#/${steps.map(encodeURIComponent).join('/')}`;
}

/** Leaves the present address out of the tab's history. */
export function replaceAddress(address: string): void {
  history.replaceState(null, '', address);
  route.set(currentSteps());
}

export function navigate(...steps: string[]): void {
  history.pushState(null, '', href(...steps));
  route.set(currentSteps());
}
