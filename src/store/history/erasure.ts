import { hash } from 'node:crypto';
import type { Viewer } from '../../domain/event.js';
import type { EventFinder } from '../log/event-finder.js';
import type { EventLog } from '../log/event-log.js';
import { accountsOf, streamIdOf } from '../log/records.js';
import { type Connection, mastersOf } from '../redis/connection.js';
import { CHANNELS, logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';

const META = logKeys.key('meta');
/** The md5 is replaced too: that of a short payload gives it away. */
const ERASED = { payload: 'null', md5: hash('md5', 'null') };
const IDS_PER_SCRIPT = 200;
/** A rewrite costs Redis a fork and a write of all its data. */
const REWRITE_SPACING_MS = 600_000;

/** Erases payloads from Redis's memory, and then from its append-only file. */
export class Erasure {
  constructor(
    private readonly redis: Connection,
    private readonly scripts: Scripts,
    private readonly log: EventLog,
    private readonly finder: EventFinder,
  ) {}

  async payload(position: number): Promise<boolean> {
    const found = await this.counted(() => this.erase([position]));
    await this.announce(position);
    return found;
  }

  async payloadsOf(viewer: Viewer): Promise<void> {
    const search = { viewer, addressedOnly: true, after: 0, count: IDS_PER_SCRIPT };
    const accounts = accountsOf([viewer.userId]);
    await this.counted(async () => {
      for await (const positions of this.finder.positions(search)) await this.erase(positions, accounts);
      // The stream's first node can still hold events that have been trimmed.
      const through = await this.log.trimmedThrough();
      if (through > 0) await this.erase([through], accounts);
    });
    await this.announce('*');
  }

  /** The count tells `rewriteFiles` that there is something to do. */
  async counted<T>(erase: () => Promise<T>): Promise<T> {
    const result = await erase();
    await this.scripts.json('history/count-erasure', logKeys, {});
    return result;
  }

  /** Has workers forget what they have read. */
  async announce(what: number | '*'): Promise<void> {
    await this.redis.publish(CHANNELS.erased, String(what));
  }

  /** Asks Redis to rewrite its append-only file if something has been erased since it last did. */
  async rewriteFiles(onRefusal: (error: unknown) => void): Promise<void> {
    const [erasures, rewritten] = await this.redis.hmget(META, 'erasures', 'rewritten');
    const [covered = '0', at = 0] = rewritten?.split(' ') ?? [];
    if (!erasures || erasures === covered || Math.abs(Date.now() - Number(at)) < REWRITE_SPACING_MS) return;
    await this.redis.hset(META, 'rewritten', `${covered} ${Date.now()}`);
    for (const master of mastersOf(this.redis)) {
      if (!(await master.info('persistence')).includes('aof_enabled:1')) continue;
      try {
        await master.bgrewriteaof();
      } catch (error) {
        onRefusal(error);
        // One that is under way may have begun before the erasure, so that is tried again.
        if (String(error).includes('in progress')) return;
      }
    }
    await this.redis.hset(META, 'rewritten', `${erasures} ${Date.now()}`);
  }

  private async erase(positions: number[], accounts?: string): Promise<boolean> {
    let found = false;
    for (let offset = 0; offset < positions.length; ) {
      const input = { ids: positions.slice(offset, offset + IDS_PER_SCRIPT).map(streamIdOf), accounts, ...ERASED };
      const reply = await this.scripts.json<{ passed: number; found: boolean }>('log/erase', logKeys, input);
      offset += reply.passed;
      found ||= reply.found;
    }
    return found;
  }
}
