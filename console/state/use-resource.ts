import { useEffect, useState } from 'preact/hooks';
import { ApiError, get } from '../api/client.js';
import { createStore } from './store.js';

const REFRESH_MS = 5000;

export interface Resource<T> {
  data?: T;
  error?: Error;
}

export interface ResourceOptions<T> {
  load?: (target: string) => Promise<T>;
  /** The wait before the next read, or false for what never changes. */
  refreshMs?: (data: T | undefined) => number | false;
  /** Goes on showing the answer of the path before until that of the new one is there. */
  keepPrevious?: boolean;
}

const revision = createStore(0);

/** Why data that is on the page could not be refreshed, by its path. */
export const refreshFaults = createStore<Record<string, Error | undefined>>({});

function noteFault(target: string, error: Error | undefined): void {
  if (refreshFaults.get()[target] !== error) refreshFaults.set({ ...refreshFaults.get(), [target]: error });
}

/** Reads again everything that is on the page. */
export function refreshAll(): void {
  revision.set(revision.get() + 1);
}

document.addEventListener('visibilitychange', () => document.hidden || refreshAll());

/** Reads a path, and keeps it fresh while the tab is visible. A passing fault leaves the last answer in place. */
export function useResource<T>(target: string, options: ResourceOptions<T> = {}): Resource<T> {
  const { load = get<T>, refreshMs = () => REFRESH_MS } = options;
  const [state, setState] = useState<Resource<T> & { target?: string }>({});
  const current = state.target === target || options.keepPrevious ? state : {};
  const seenRevision = revision.use();

  useEffect(() => {
    let wanted = true;
    let timer: number | undefined;
    let { data } = current;
    async function read(): Promise<void> {
      let error: Error | undefined;
      try {
        data = await load(target);
      } catch (fault) {
        error = fault as Error;
        if (fault instanceof ApiError && [401, 404].includes(fault.status)) data = undefined;
      }
      if (!wanted) return;
      setState({ target, data, error });
      noteFault(target, data && error);
      // A refused token is not tried over and over: the server counts that against the address.
      const wait = !(error instanceof ApiError && error.status === 401) && refreshMs(data);
      if (wait) timer = setTimeout(() => document.hidden || read(), wait);
    }
    void read();
    return () => {
      wanted = false;
      clearTimeout(timer);
      noteFault(target, undefined);
    };
  }, [target, seenRevision]);

  return current;
}
