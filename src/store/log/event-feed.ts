import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { END_OF_LOG, type StoredEvent } from '../../domain/event.js';
import type { Signals } from '../redis/signals.js';
import type { EventLog, LogRange } from './event-log.js';

export interface FeedRequest {
  /** Both exclusive. */
  after: number;
  before?: number | undefined;
  newestFirst: boolean;
  limit: number;
  wanted(event: StoredEvent): boolean;
}

export interface FeedPage {
  events: StoredEvent[];
  /** The last position looked at, from which a reader resumes. */
  reached: number;
  more: boolean;
}

/** A page ends at these, so that a request for rare events stays short and small. */
const SCAN_MS = 1000;
const MAX_PAGE_BYTES = 8 * 1024 * 1024;
const POLL_MS = 1000;
/** On a busy log a waiting reader looks no more often than this. */
const MIN_PAUSE_MS = 25;

/** Reads the log for consumers that pull. Waiting readers share the process's one pub/sub connection. */
export class EventFeed {
  private readonly unsentReads = new Map<string, Promise<StoredEvent[]>>();
  private lastRead: Promise<unknown> | undefined;

  constructor(
    private readonly log: EventLog,
    private readonly signals: Signals,
  ) {}

  async page({ after, before = END_OF_LOG, newestFirst, limit, wanted }: FeedRequest): Promise<FeedPage> {
    const page: FeedPage = { events: [], reached: newestFirst ? before : after, more: true };
    const deadline = Date.now() + SCAN_MS;
    let bytes = 0;
    for (let count = Math.min(limit + 1, 500); Date.now() < deadline; count = 500) {
      const range = newestFirst ? { after, through: page.reached - 1 } : { after: page.reached };
      const events = await this.read({ ...range, count, newestFirst });
      if (events.length === 0) return { ...page, more: false };
      for (const event of events) {
        if (wanted(event)) {
          if (page.events.length === limit || bytes > MAX_PAGE_BYTES) return page;
          page.events.push(event);
          bytes += event.payload.length;
        }
        page.reached = event.position;
      }
    }
    return page;
  }

  /** The first page that has events, or the empty one at which the signal ended the wait. */
  async nextPage(request: FeedRequest, until: AbortSignal): Promise<FeedPage> {
    let appended = new AbortController();
    const wake = (): void => appended.abort();
    const stopListening = this.signals.listen('log', wake);
    until.addEventListener('abort', wake);
    try {
      for (let { after } = request; ; appended = new AbortController()) {
        const page = await this.page({ ...request, after });
        if (page.events.length > 0 || until.aborted) return page;
        after = page.reached;
        if (page.more) continue;
        await Promise.all([
          sleep(MIN_PAUSE_MS),
          sleep(POLL_MS, undefined, { signal: appended.signal }).catch(() => undefined),
        ]);
      }
    } finally {
      stopListening();
    }
  }

  /**
   * Reads go one at a time: each can be megabytes, and triggers share the connection. Readers that one event woke
   * share one read, but none joins a read already sent, which might miss that event.
   */
  private read(range: LogRange): Promise<StoredEvent[]> {
    const key = JSON.stringify(range);
    const unsent = this.unsentReads.get(key);
    if (unsent) return unsent;
    const send = (): Promise<StoredEvent[]> => {
      this.unsentReads.delete(key);
      return this.log.read(range);
    };
    // When a read fails, those queued behind it fail too, and do not each wait out a timeout.
    const read: Promise<StoredEvent[]> = (this.lastRead ?? nextTurn()).then(send).finally(() => {
      if (this.unsentReads.get(key) === read) this.unsentReads.delete(key);
      if (this.lastRead === read) this.lastRead = undefined;
    });
    this.lastRead = read;
    this.unsentReads.set(key, read);
    return read;
  }
}
