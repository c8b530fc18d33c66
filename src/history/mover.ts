import type { WriteTerms } from '../archive/calls.js';
import { type PackedEvents, packEvents } from '../archive/packed-events.js';
import type { AttemptRun } from '../domain/attempt-record.js';
import { positionBefore, type StoredEvent } from '../domain/event.js';
import type { Shard } from '../store/redis/shards.js';
import type { ArchiveLink } from './link.js';

/** A commit rewrites an index page for each account in its batch, so a larger batch costs less for each row. */
const BATCH_ROWS = 5000;
const BATCH_BYTES = 6 * 1024 * 1024;
const EVENTS_PER_READ = 1000;
/** Within a step each batch is read while the one before is written. A step should end within the archiver's lease. */
const BATCHES_PER_STEP = 5;

interface EventBatch {
  packed: PackedEvents[];
  /** The position that it reaches. */
  last: number;
  isFull: boolean;
}

/**
 * Moves history from Redis to the archive, a batch at a time: write, commit, then trim. A step that is cut short, or
 * that two workers take at once, does no harm. Each resolves to true when there may be more to move.
 */
export class Mover {
  constructor(
    private readonly link: ArchiveLink,
    private readonly retentionMs: number,
  ) {}

  /** Events that were accepted up to that time, in ms, and that every shard has routed. */
  async moveEvents(until: number): Promise<boolean> {
    const terms = await this.terms();
    const through = Math.min(positionBefore(until + 1), await this.link.handover.routedThrough());
    let batch = await this.readEvents(terms.claim.through, through);
    for (let count = 1; batch.isFull && count < BATCHES_PER_STEP; count++) {
      const [isMoved, next] = await Promise.all([this.storeEvents(terms, batch), this.readEvents(batch.last, through)]);
      if (!isMoved) return false;
      batch = next;
    }
    return (await this.storeEvents(terms, batch)) && batch.isFull;
  }

  /** Attempts that ended up to that time, in ms. */
  async moveAttempts(shard: Shard, until: number): Promise<boolean> {
    const { handover, archive } = this.link;
    if (((await handover.oldestAttemptTime(shard)) ?? Infinity) > until) return false;
    const terms = await this.terms();
    const batch: AttemptRun[] = [];
    let rows = 0;
    for await (const runs of handover.attemptsBefore(shard, until)) {
      batch.push(...runs);
      for (const { records } of runs) rows += records.length;
      if (rows >= BATCH_ROWS) break;
    }
    if (batch.length === 0) return false;
    const clashes = await archive.write('writeAttempts', terms, batch);
    const unwrittenFrom = new Map(clashes.map(({ subscriptionId, from }) => [subscriptionId, from]));
    for (const { subscriptionId, first, records } of batch)
      records.splice((unwrittenFrom.get(subscriptionId) ?? Infinity) - first);
    await handover.dropAttempts(shard, batch);
    for (const { subscriptionId, from, resumeAt } of clashes)
      await handover.renumberAttempts(shard, subscriptionId, from, resumeAt);
    return true;
  }

  /** Removes the archived attempts of subscriptions that have been deleted. */
  async deleteLogs(shard: Shard): Promise<boolean> {
    const { handover, archive } = this.link;
    const subscriptionIds = await handover.deletedLogs(shard);
    if (subscriptionIds.length === 0) return false;
    await archive.write('erase', (await this.terms()).claim, { kind: 'logs', subscriptionIds });
    await handover.forgetDeletedLogs(shard, subscriptionIds);
    return true;
  }

  /** All that may leave Redis, however young. */
  async moveAll(): Promise<void> {
    const until = Number.MAX_SAFE_INTEGER;
    while (await this.moveEvents(until));
    for (const shard of this.link.store.shards.all) while (await this.moveAttempts(shard, until));
  }

  private async readEvents(after: number, through: number): Promise<EventBatch> {
    const batch: EventBatch = { packed: [], last: after, isFull: false };
    for (let [rows, bytes] = [0, 0]; !batch.isFull; ) {
      const events = await this.link.store.history.events({ after: batch.last, through, count: EVENTS_PER_READ });
      if (events.length === 0) break;
      for (const event of events) bytes += event.bytes + (event.audience?.length ?? 0) * 64;
      rows += events.length;
      // At once, so that the objects die young.
      batch.packed.push(packEvents(events));
      batch.last = (events.at(-1) as StoredEvent).position;
      batch.isFull = rows >= BATCH_ROWS || bytes >= BATCH_BYTES;
    }
    return batch;
  }

  /** False unless all of the batch has left Redis. */
  private async storeEvents(terms: WriteTerms, { packed, last }: EventBatch): Promise<boolean> {
    const { store, handover, archive } = this.link;
    let through = last;
    if (packed.length > 0) {
      await archive.write('writeEvents', terms, ...packed);
      // A failover during the write may have set a fan-out back.
      through = Math.min(last, await handover.routedThrough());
      if ((await handover.moveBoundary({ id: terms.claim.id, through })) !== terms.claim.id) return false;
    }
    // Also with no events, since the last trim may have been cut short.
    while (through > 0 && !(await store.log.dropThrough(through)));
    return through === last;
  }

  /** Taken before a batch is read, so that the write can apply the erasures that came since. */
  private async terms(): Promise<WriteTerms> {
    const claim = await this.link.attach();
    const { erasures, expired } = await this.link.archive.read('state', claim);
    if (expired > positionBefore(Date.now())) await this.link.archive.write('rewind', claim);
    return { claim, erasuresSeen: erasures, retentionMs: this.retentionMs };
  }
}
