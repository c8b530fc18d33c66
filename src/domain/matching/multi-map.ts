const NONE: readonly never[] = [];

/** Several items under each key. Most keys have one, which is then kept without a set around it. */
export class MultiMap<Key, Item extends object> {
  private readonly items = new Map<Key, Item | Set<Item>>();

  get isEmpty(): boolean {
    return this.items.size === 0;
  }

  get(key: Key): Iterable<Item> {
    const held = this.items.get(key);
    if (!held) return NONE;
    return held instanceof Set ? held : [held];
  }

  count(key: Key): number {
    const held = this.items.get(key);
    return held instanceof Set ? held.size : Number(held !== undefined);
  }

  add(key: Key, item: Item): void {
    const held = this.items.get(key);
    if (held instanceof Set) held.add(item);
    else this.items.set(key, held ? new Set([held, item]) : item);
  }

  delete(key: Key, item: Item): void {
    const held = this.items.get(key);
    if (held === item || (held instanceof Set && held.delete(item) && held.size === 0)) this.items.delete(key);
  }
}
