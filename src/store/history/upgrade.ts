import type { Logger } from '../../domain/logger.js';
import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';
import type { Shards } from '../redis/shards.js';
import { countFormat1Workers, hasFormat1Jobs, stopFormat1Workers } from './format-1.js';
import type { Indexes } from './indexes.js';

const META = logKeys.key('meta');
const REPORT_SPACING_MS = 10_000;
/** An API of format 1 shows itself only by taking a trigger, so it is presumed to be there this long after each sign. */
const STRAGGLER_MS = 24 * 3_600_000;

/** Takes a store from format 1 to format 2. Nothing is rewritten: the indexes are built later, in the background. */
export class Upgrade {
  private reportAt = 0;
  private wasBuilding = false;

  constructor(
    private readonly redis: Connection,
    private readonly scripts: Scripts,
    private readonly shards: Shards,
    private readonly indexes: Indexes,
  ) {}

  /** The old workers are stopped first, so a process that is killed in between leaves it to be done again. */
  async apply(logger: Logger): Promise<void> {
    if ((await this.redis.hget(META, 'format')) !== '1') return;
    const workers = await countFormat1Workers(this.redis);
    await this.allowForFormat1(Math.max(workers, 1));
    await this.scripts.json('history/upgrade-store', logKeys, {});
    const message = 'the store now has format 2, and only workers of this release or a later one deliver';
    logger[workers > 0 ? 'warn' : 'info']({ olderWorkers: workers }, message);
  }

  /** Now and then, logs how far the indexes are and whether processes of format 1 are still about. */
  async report(logger: Logger): Promise<void> {
    if (performance.now() < this.reportAt) return;
    this.reportAt = performance.now() + REPORT_SPACING_MS;
    if (!(await this.redis.hexists(META, 'upgraded_at'))) return;
    const { done, share } = await this.indexes.progress();
    if (!done) logger.info({ percent: Math.floor(share * 100) }, 'building the indexes');
    else if (this.wasBuilding) logger.info({}, 'the indexes are built');
    this.wasBuilding = !done;
    const warning = await this.stopStragglers();
    if (warning) logger.warn({}, warning);
  }

  /** Format 1 would change a light lane without seeing its entry, so there are none while it may be running. */
  private async allowForFormat1(workers: number): Promise<void> {
    for (const { keys } of this.shards.all)
      await this.redis.hset(keys.key('meta'), 'light_from', Date.now() + STRAGGLER_MS);
    await stopFormat1Workers(this.redis, workers);
  }

  private async stopStragglers(): Promise<string | undefined> {
    const [workers, hasApi] = [await countFormat1Workers(this.redis), await hasFormat1Jobs(this.redis)];
    // Also empties their queues, to which an API goes on adding.
    if (workers > 0 || hasApi) await this.allowForFormat1(workers);
    const advice = [
      workers > 0 && `Workers of an earlier release are connected (${workers}) and get no work.`,
      hasApi && 'An API of an earlier release is taking triggers. They are delivered, but it knows no newer feature.',
    ].filter(Boolean);
    return advice.length > 0 ? `${advice.join(' ')} Upgrade Hooklane there.` : undefined;
  }
}
