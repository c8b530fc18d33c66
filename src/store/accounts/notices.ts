import { type Notice, TALLY_PAUSES_MS } from '../../domain/notice.js';
import { asList, asRecord } from '../redis/scripts.js';
import type { Shard } from '../redis/shards.js';

/** One shard's outbox. A notice enters it in the same script as the change that it reports. */
export class Notices {
  private readonly key: string;

  constructor(private readonly shard: Shard) {
    this.key = shard.keys.key('notices');
  }

  async get(id: string): Promise<Notice | undefined> {
    const text = await this.shard.redis.hget(this.key, id);
    return text ? (JSON.parse(text) as Notice) : undefined;
  }

  /** First lets in the tallies whose time has come. */
  async someIds(): Promise<string[]> {
    const { ids } = await this.shard.run<{ ids: string[] }>('accounts/release-notices', { pauses: TALLY_PAUSES_MS });
    return asList(ids);
  }

  /** All that is yet to be sent, for an export. A tally is given as a notice of its own. */
  async *all(): AsyncGenerator<Notice> {
    for (const name of ['notice_tallies', 'notices'] as const) {
      for await (const flat of this.shard.redis.hscanStream(this.shard.keys.key(name))) {
        for (const text of Object.values(asRecord(flat))) {
          const notice = JSON.parse(text) as Notice;
          yield name === 'notices' ? notice : { ...notice, id: `${notice.id}-${notice.time}` };
        }
      }
    }
  }

  async remove(id: string): Promise<void> {
    await this.shard.redis.hdel(this.key, id);
  }
}
