import { setImmediate as nextPass } from 'node:timers/promises';

/**
 * Spreads the opening or closing of connections over time, origin by origin. Each costs as much as several requests,
 * so thousands at once would hold up the requests that have a connection.
 */
export class ConnectionPacer {
  /** In the order in which the origins have their next turn. */
  private readonly waiting = new Map<string, (() => void)[]>();
  private inThisStep = 0;
  private everQueued = 0;
  private everAdmitted = 0;

  /** With no pause, a step is one pass of the event loop: all take as long as before, and others go in between. */
  constructor(
    private readonly perStep: number,
    private readonly pauseMs = 0,
  ) {}

  /** Undefined when the caller may go at once. */
  wait(origin: string): Promise<void> | undefined {
    if (this.inThisStep < this.perStep) {
      this.count();
      return undefined;
    }
    this.everQueued++;
    return new Promise((resolve) => {
      if (!this.waiting.get(origin)?.push(resolve)) this.waiting.set(origin, [resolve]);
    });
  }

  /** Lets the origin's first waiter go, as when one of its connections has come free. */
  admit(origin: string): void {
    const waiters = this.waiting.get(origin);
    if (!waiters) return;
    waiters.shift()?.();
    this.everAdmitted++;
    this.waiting.delete(origin);
    if (waiters.length > 0) this.waiting.set(origin, waiters);
  }

  /** Waits until as many have gone as wait now, so a line that never empties cannot hold it up for good. */
  async whenCaughtUp(): Promise<void> {
    for (const goal = this.everQueued; this.everAdmitted < goal; ) await nextPass();
  }

  private count(): void {
    if (this.inThisStep++ > 0) return;
    if (this.pauseMs > 0) setTimeout(() => this.nextStep(), this.pauseMs);
    else setImmediate(() => this.nextStep());
  }

  private nextStep(): void {
    this.inThisStep = 0;
    for (const origin of this.waiting.keys()) {
      if (this.inThisStep === this.perStep) return;
      this.count();
      this.admit(origin);
    }
  }
}
