const REQUESTS_PER_PASS = 48;

export interface Pumpable {
  pump(): void;
}

/**
 * Shares out the requests that start in one pass of the event loop. More would not get fast receivers served sooner:
 * they would only lengthen the pass for everything else, and push the connections out of the processor's cache.
 * Slow receivers still get their full windows, a few passes later.
 */
export class SendPacer {
  private started = 0;
  /** In the order of their turns. */
  private readonly waiting = new Set<Pumpable>();

  /** Whether the window may start a request now. If not, it is pumped again when it may. */
  admits(window: Pumpable): boolean {
    if (this.started === REQUESTS_PER_PASS) {
      this.waiting.add(window);
      return false;
    }
    if (this.started++ === 0) setImmediate(() => this.nextPass());
    return true;
  }

  private nextPass(): void {
    this.started = 0;
    for (const window of this.waiting) {
      if (this.started === REQUESTS_PER_PASS) return;
      this.waiting.delete(window);
      window.pump();
    }
  }
}
