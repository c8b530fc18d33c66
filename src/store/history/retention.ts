import { positionBefore } from '../../domain/event.js';
import type { EventLog } from '../log/event-log.js';
import type { Shards } from '../redis/shards.js';

/** Removes what is older than the retention, in short scripts. */
export class Retention {
  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
  ) {}

  /** Works until all that is older than the cutoff is gone, or the deadline comes. */
  async trim(cutoff: number, deadline: number): Promise<void> {
    let keepFrom = positionBefore(cutoff) + 1;
    for (const shard of this.shards.all) {
      let reply: { done: boolean; neededFrom: string };
      do reply = await shard.run('history/prune', { cutoff });
      while (!reply.done && Date.now() < deadline);
      keepFrom = Math.min(keepFrom, Number(reply.neededFrom));
    }
    while (!(await this.log.trimBefore(keepFrom)) && Date.now() < deadline);
  }
}
