import { useState } from 'preact/hooks';
import { refreshAll } from './use-resource.js';

/** Runs one change at a time, and then refreshes the page's data. */
export function useAction(onError: (message: string) => void): [boolean, (action: () => unknown) => Promise<void>] {
  const [busy, setBusy] = useState(false);
  async function run(action: () => unknown): Promise<void> {
    if (busy) return;
    setBusy(true);
    try {
      await action();
      refreshAll();
    } catch (error) {
      onError((error as Error).message);
    } finally {
      setBusy(false);
    }
  }
  return [busy, run];
}
