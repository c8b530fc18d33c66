import { useLayoutEffect, useState } from 'preact/hooks';

export interface Store<T> {
  get(): T;
  set(value: T): void;
  /** Reads the value in a component, which renders again when it changes. */
  use(): T;
}

/** A value that the whole page shares. */
export function createStore<T>(initial: T): Store<T> {
  let current = initial;
  const listeners = new Set<(value: T) => void>();
  return {
    get: () => current,
    set(value) {
      current = value;
      for (const listener of listeners) listener(value);
    },
    use: function useStore() {
      const [, setSeen] = useState(current);
      useLayoutEffect(() => {
        listeners.add(setSeen);
        setSeen(current);
        return () => void listeners.delete(setSeen);
      }, []);
      return current;
    },
  };
}
