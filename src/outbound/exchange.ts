import type { Stage } from './dial.js';

export interface Answer {
  status: number;
  /** Names and values in turn, unparsed: most answers need none of them. */
  rawHeaders: (Buffer | string)[];
  /** The body, or as much of it as was read. */
  chunks: Buffer[];
}

export function headerOf({ rawHeaders }: Answer, name: string): string | undefined {
  const at = rawHeaders.findIndex(
    (item, i) => i % 2 === 0 && item.length === name.length && item.toString('latin1').toLowerCase() === name,
  );
  return at < 0 ? undefined : rawHeaders[at + 1]?.toString('latin1');
}

export class TimedOut extends Error {
  readonly code = 'timeout';

  constructor(readonly stage: Stage = 'open') {
    super();
  }
}

/** An answer that cannot be used. Its message is for the subscriber. */
export class BadAnswer extends Error {
  readonly code = 'bad_response';
}

/** Up to this much is read of an answer's headers, and of its body. Past it the connection is dropped. */
export const MAX_ANSWER_BYTES = 64 * 1024;
/** With what a client skips and so never shows: framing, blank lines, a reason phrase. */
export const MAX_WIRE_BYTES = 3 * MAX_ANSWER_BYTES;
/** The status settles an attempt, so a body that stalls is waited for only briefly. */
const BODY_GRACE_MS = 1000;

export function tooLong(): BadAnswer {
  return new BadAnswer(`The answer is over ${MAX_ANSWER_BYTES} bytes. The subscriber must have it shortened.`);
}

export interface Settlement {
  resolve(answer: Answer): void;
  reject(error: Error): void;
}

/** One request, by whichever client: the deadline, the cap on what is read, and one outcome. */
export abstract class Exchange {
  protected answer: Answer | undefined;
  protected over = false;
  private bytes = 0;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly settlement: Settlement,
    timeoutMs: number,
    private readonly needsBody: boolean,
  ) {
    this.timer = setTimeout(() => void this.timeOut(), Math.max(timeoutMs, 0));
  }

  protected abstract stage(): Stage;
  protected abstract whenMayClose(): Promise<void> | undefined;
  protected abstract release(reusable: boolean): void;

  protected gotHead(status: number, rawHeaders: Answer['rawHeaders']): void {
    if (status < 200) {
      // Nothing else ends a stream of interim answers, which may well have no headers to count.
      this.count(rawHeaders.reduce((sum, item) => sum + item.length, 64));
      return;
    }
    this.answer = { status, rawHeaders, chunks: [] };
    if (this.needsBody) return;
    // Most bodies come with their headers, and need no timer.
    process.nextTick(() => {
      if (!this.over) setTimeout(() => this.fail(new TimedOut()), BODY_GRACE_MS).unref();
    });
  }

  protected gotBody(chunk: Buffer): void {
    if (this.bytes > MAX_ANSWER_BYTES) return;
    this.answer?.chunks.push(chunk);
    this.count(chunk.length);
  }

  protected complete(): void {
    if (!this.answer || !this.end()) return;
    this.release(true);
    this.settlement.resolve(this.answer);
  }

  protected fail(error: Error): void {
    if (!this.end()) return;
    this.release(false);
    if (this.answer && !this.needsBody) this.settlement.resolve(this.answer);
    else this.settlement.reject(error);
  }

  private count(bytes: number): void {
    const before = this.bytes;
    this.bytes += bytes;
    // Not at once: a client cannot be destroyed from inside its parser.
    if (before <= MAX_ANSWER_BYTES && this.bytes > MAX_ANSWER_BYTES) process.nextTick(() => this.fail(tooLong()));
  }

  private async timeOut(): Promise<void> {
    await this.whenMayClose();
    if (!this.over) this.fail(new TimedOut(this.stage()));
  }

  private end(): boolean {
    if (this.over) return false;
    this.over = true;
    clearTimeout(this.timer);
    return true;
  }
}
