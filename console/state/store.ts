import { useLayoutEffect, useState } from 'preact/hooks';

export interface Store<T> {
  get(): T;
  set(value: T): void;
  /** Calls the listener at each change, until the function that it returns is called. */
  watch(listener: (value: T) => void): () => void;
  /** Reads the value in a component, which renders again when it changes. */
  use(): T;
}

/** A value that the whole page shares. */
export function createStore<T>(initial: T): Store<T> {
  let current = initial;
  const listeners = new Set<(value: T) => void>();
  function watch(listener: (value: T) => void): () => void {
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }
  return {
    watch,
    get: () => current,
    set(value) {
      current = value;
      for (const listener of listeners) listener(value);
    },
    use: function useStore() {
      const [, setSeen] = useState(current);
      useLayoutEffect(() => {
        setSeen(current);
        return watch(setSeen);
      }, []);
      return current;
    },
  };
}
