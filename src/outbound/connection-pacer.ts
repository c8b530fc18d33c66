/** Opening a connection costs as much as several requests, so this many keep a pass of the event loop near 1 ms. */
const OPENED_PER_PASS = 4;

/**
 * Spreads the opening of connections over passes of the event loop, origin by origin. Thousands opened at once would
 * hold up the requests that have a connection; this way they take as long in all, and the others go in between.
 */
export class ConnectionPacer {
  /** In the order in which the origins have their next turn. */
  private readonly waiting = new Map<string, (() => void)[]>();
  private opened = 0;

  /** Undefined when the caller may open a connection at once. */
  wait(origin: string): Promise<void> | undefined {
    if (this.opened < OPENED_PER_PASS) {
      this.countOpened();
      return undefined;
    }
    return new Promise((resolve) => {
      if (!this.waiting.get(origin)?.push(resolve)) this.waiting.set(origin, [resolve]);
    });
  }

  /** Lets the origin's first waiter go, as when one of its connections has come free. */
  admit(origin: string): void {
    const waiters = this.waiting.get(origin);
    if (!waiters) return;
    waiters.shift()?.();
    this.waiting.delete(origin);
    if (waiters.length > 0) this.waiting.set(origin, waiters);
  }

  private countOpened(): void {
    if (this.opened++ === 0) setImmediate(() => this.nextPass());
  }

  private nextPass(): void {
    this.opened = 0;
    for (const origin of this.waiting.keys()) {
      if (this.opened === OPENED_PER_PASS) return;
      this.countOpened();
      this.admit(origin);
    }
  }
}
