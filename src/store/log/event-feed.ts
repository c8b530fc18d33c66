import { setTimeout as sleep } from 'node:timers/promises';
import type { EventHead } from '../../domain/event.js';
import type { Signals } from '../redis/signals.js';
import type { EventLog } from './event-log.js';

/** Told of each new event that it may see; with no head, that some may have been missed. */
type Listener = (head?: EventHead) => void;
type LogEnd = Awaited<ReturnType<EventLog['end']>>;

/** A pub/sub message can be lost. */
const POLL_MS = 1000;
/** On a busy log the feed looks no more often than this. */
const MIN_PAUSE_MS = 25;
const MAX_HEADS = 1000;

/**
 * Tells waiting readers of new events. While any waits, the process reads the head of each event once, so an
 * account's reader costs nothing when the event is another's.
 */
export class EventFeed {
  /** By `user_id`; those under undefined see every event. */
  private readonly listeners = new Map<string | undefined, Set<Listener>>();
  private following = false;

  constructor(
    private readonly log: EventLog,
    private readonly signals: Signals,
  ) {}

  /** Returns the function that stops listening. */
  listen(userId: string | undefined, listener: Listener): () => void {
    const group = this.listeners.get(userId) ?? new Set();
    this.listeners.set(userId, group.add(listener));
    if (!this.following) void this.follow();
    return () => {
      if (group.delete(listener) && group.size === 0) this.listeners.delete(userId);
    };
  }

  private async follow(): Promise<void> {
    this.following = true;
    let appended = new AbortController();
    const stopListening = this.signals.listen('log', () => appended.abort());
    for (let seen: LogEnd | undefined; this.listeners.size > 0; appended = new AbortController()) {
      // The readers' own reads report a failure.
      seen = await this.announceAfter(seen).catch(() => void this.announce());
      await Promise.all([
        sleep(MIN_PAUSE_MS),
        sleep(POLL_MS, undefined, { signal: appended.signal, ref: false }).catch(() => undefined),
      ]);
    }
    stopListening();
    this.following = false;
  }

  private async announceAfter(seen: LogEnd | undefined): Promise<LogEnd> {
    const end = await this.log.end();
    const count = end.serial - (seen?.serial ?? -Infinity);
    const canRead = seen && count > 0 && count <= MAX_HEADS;
    const heads = canRead ? await this.log.readHeads({ after: seen.position, through: end.position, count }) : [];
    if (heads.length === count) for (const head of heads) this.announce(head);
    else this.announce();
    return end;
  }

  private announce(head?: EventHead): void {
    for (const userId of head?.audience ? [undefined, ...head.audience] : this.listeners.keys()) {
      for (const listener of this.listeners.get(userId) ?? []) listener(head);
    }
  }
}
