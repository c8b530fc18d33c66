import { positionBefore } from '../../domain/event.js';
import { positionOfEntry } from '../lanes/entries.js';
import type { EventLog } from '../log/event-log.js';
import type { MemoryGauge } from '../redis/memory.js';
import { asList } from '../redis/scripts.js';
import type { Shards } from '../redis/shards.js';

interface Owed {
  /** Ascending. */
  positions: number[];
  /** The end of the range that they are of. */
  through: number;
}

/** About as many entries are read for one range, however many lanes share them. */
const ENTRIES_PER_RANGE = 20_000;
/** Looking through the kept events takes one part in so many of the time, unless Redis is filling. */
const REST_FACTOR = 20;

/** Removes what is older than the retention, in short scripts. An event that is still owed is set aside. */
export class Retention {
  /** How far the current look through the kept events has come, and when it may go on. */
  private review = { after: 0, notBefore: 0 };

  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
    private readonly memory: MemoryGauge,
  ) {}

  /** Works until all that is older than the cutoff is gone, or the deadline comes. Each kind of work gets a step. */
  async trim(cutoff: number, deadline: number): Promise<void> {
    let through = positionBefore(cutoff);
    for (const shard of this.shards.all) {
      let reply: { done: boolean; cursor: string };
      do reply = await shard.run('history/prune', { cutoff });
      while (!reply.done && Date.now() < deadline);
      through = Math.min(through, Number(reply.cursor));
    }
    await this.trimStream(through, deadline);
    await this.reviewKept(through, deadline);
    while (!(await this.log.trimIndexes()) && Date.now() < deadline);
  }

  /** Lanes have given up many entries, so the kept events are looked through at once. */
  reviewSoon(): void {
    this.review = { after: 0, notBefore: 0 };
  }

  /** The positions in (after, through] that active lanes are owed, ascending. The fan-out must have passed them. */
  async *owedPositions(after: number, through: number): AsyncGenerator<number[]> {
    for (let reached = after; reached < through; ) {
      const owed = await this.owedFrom(reached, through);
      yield owed.positions;
      reached = owed.through;
    }
  }

  private async trimStream(through: number, deadline: number): Promise<void> {
    while (await this.log.hasInStream(through)) {
      const owed = await this.owedFrom(await this.log.trimmedThrough(), through);
      await this.log.setAside(owed.positions);
      while (!(await this.log.trimStream(owed.through)) && Date.now() < deadline);
      if (Date.now() >= deadline) return;
    }
  }

  private async reviewKept(through: number, deadline: number): Promise<void> {
    const { review } = this;
    const started = performance.now();
    if (started < review.notBefore) return;
    while (await this.log.hasAside(review.after, through)) {
      const owed = await this.owedFrom(review.after, through);
      do review.after = await this.log.trimAside(review.after, owed.through, owed.positions);
      while (review.after < owed.through && Date.now() < deadline);
      if (Date.now() >= deadline) break;
    }
    if (!(await this.log.hasAside(review.after, through))) {
      // The stream is trimmed only when it has something to lose, and the indexes go by how far that has come.
      if (review.after > 0 && !(await this.log.hasInStream(through))) await this.log.trimStream(through);
      review.after = 0;
    }
    const now = performance.now();
    review.notBefore = now + (now - started) * (this.memory.exceeds('filling') ? 1 : REST_FACTOR);
  }

  /** What is owed of the start of the range. */
  private async owedFrom(after: number, through: number): Promise<Owed> {
    const positions = new Set<number>();
    let end = through;
    for (const shard of this.shards.all) {
      const ids = await shard.redis.zrangebyscore(shard.keys.key('owed'), 0, end);
      const most = Math.min(Math.max(Math.floor(ENTRIES_PER_RANGE / ids.length), 10), 1000);
      for (let offset = 0; offset < ids.length; ) {
        const input = { ids: ids.slice(offset, offset + 200), after, through: end, most };
        const reply = await shard.run<{ entries: string[]; through: string; passed: number }>(
          'history/read-owed',
          input,
        );
        for (const entry of asList(reply.entries)) positions.add(positionOfEntry(entry));
        end = Number(reply.through);
        offset += reply.passed;
      }
    }
    return { positions: [...positions].filter((position) => position <= end).sort((a, b) => a - b), through: end };
  }
}
