import type { Notice } from '../../domain/notice.js';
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

  async someIds(): Promise<string[]> {
    return (await this.shard.redis.hrandfield(this.key, 100)) as string[];
  }

  async remove(id: string): Promise<void> {
    await this.shard.redis.hdel(this.key, id);
  }
}
