import { useEffect, useState } from 'preact/hooks';
import type { Input, Operation } from '../../client/index.js';
import { ApiError, read } from '../api/client.js';
import type { Shown } from '../api/types.js';
import { createStore } from './store.js';

const REFRESH_MS = 5000;

export interface Resource<T> {
  data?: T;
  error?: Error;
}

export interface ResourceOptions<T> {
  /** The wait before the next read, or false for what never changes. */
  refreshMs?: (data: T | undefined) => number | false;
  /** Goes on showing the answer of the input before until that of the new one is there. */
  keepPrevious?: boolean;
}

const revision = createStore(0);

/** Why data that is on the page could not be refreshed, by what was asked. */
export const refreshFaults = createStore<Record<string, Error | undefined>>({});

function noteFault(target: string, error: Error | undefined): void {
  if (refreshFaults.get()[target] !== error) refreshFaults.set({ ...refreshFaults.get(), [target]: error });
}

/** Reads again everything that is on the page. */
export function refreshAll(): void {
  revision.set(revision.get() + 1);
}

document.addEventListener('visibilitychange', () => document.hidden || refreshAll());

/**
 * Loads what `target` names, and keeps it fresh while the tab is visible. A passing fault leaves the last answer in
 * place.
 */
export function useLoaded<T>(target: string, load: () => Promise<T>, options: ResourceOptions<T> = {}): Resource<T> {
  const { refreshMs = () => REFRESH_MS } = options;
  const [state, setState] = useState<Resource<T> & { target?: string }>({});
  const current = state.target === target || options.keepPrevious ? state : {};
  const seenRevision = revision.use();

  useEffect(() => {
    let wanted = true;
    let timer: number | undefined;
    let { data } = current;
    async function refresh(): Promise<void> {
      let error: Error | undefined;
      try {
        data = await load();
      } catch (fault) {
        error = fault as Error;
        if (fault instanceof ApiError && [401, 404].includes(fault.status)) data = undefined;
      }
      if (!wanted) return;
      setState({ target, data, error });
      noteFault(target, data && error);
      // A refused token is not tried over and over: the server counts that against the address.
      const wait = !(error instanceof ApiError && error.status === 401) && refreshMs(data);
      if (wait) timer = setTimeout(() => document.hidden || refresh(), wait);
    }
    void refresh();
    return () => {
      wanted = false;
      clearTimeout(timer);
      noteFault(target, undefined);
    };
  }, [target, seenRevision]);

  return current;
}

export function useResource<Op extends Operation>(
  operation: Op,
  input?: Input<Op>,
  options?: ResourceOptions<Shown<Op>>,
): Resource<Shown<Op>> {
  return useLoaded(JSON.stringify([operation, input]), () => read(operation, input), options);
}

export const ONCE = { refreshMs: () => false as const };
