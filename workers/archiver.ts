import { randomUUID } from 'node:crypto';
import { isArchiveUnavailable } from '../src/domain/history.js';
import { Expirer } from '../src/history/expirer.js';
import { Mover } from '../src/history/mover.js';
import type { Services } from '../src/services.js';
import type { ArchiveTask } from '../src/store/handover/record.js';
import type { Sheddable } from '../src/store/history/shedding.js';

/** A dead worker's task is taken over after this long. */
const LEASE_MS = 5000;
/** Above this share of `maxmemory` history leaves early. The rest is room for an outage of the archive. */
const EARLY_FROM_SHARE = 0.2;
/** Even then an event stays long enough for its first attempt to read it from Redis, unless Redis is filling. */
const EARLY_AFTER_MS = 2000;
/** Each round of expiry asks every lane that is behind what it is owed. */
const MAX_EXPIRY_INTERVAL_MS = 60_000;

/** Resolves to true when there is more to do. */
type Step = () => Promise<boolean>;

/** The upkeep tasks of the archive. Events and attempts have one each, so one is read while the other is written. */
export class Archiver {
  private readonly holder = randomUUID();
  private readonly mover: Mover;
  private readonly expirer: Expirer;
  private expireNotBefore = 0;

  constructor(
    private readonly services: Services,
    private readonly stopping: AbortSignal,
  ) {
    this.mover = new Mover(services.archive, services.settings.retentionMs);
    this.expirer = new Expirer(services.archive);
  }

  moveEvents(): Promise<void> {
    return this.run('events', () => this.mover.moveEvents(this.dueUntil()));
  }

  moveAttempts(): Promise<void> {
    // Chasing a steady flow would cost a commit for every few attempts.
    const dueAtFirst = this.dueUntil();
    return this.run('attempts', async () => {
      let more = false;
      for (const shard of this.services.store.shards.all) {
        if (await this.mover.moveAttempts(shard, Math.min(dueAtFirst, this.dueUntil()))) more = true;
        if (await this.mover.deleteLogs(shard)) more = true;
      }
      return more;
    });
  }

  async expire(): Promise<void> {
    const { retentionMs } = this.services.settings;
    if (performance.now() < this.expireNotBefore) return;
    const cutoff = Date.now() - retentionMs;
    await this.run('retention', async () => {
      const more = (cutoff > 0 && (await this.expirer.expire(cutoff))) || (await this.expirer.release());
      this.expireNotBefore = more ? 0 : performance.now() + Math.min(retentionMs / 100, MAX_EXPIRY_INTERVAL_MS);
      return more;
    });
  }

  /** While the archive fails and Redis fills, old attempts are given up before triggers are. */
  async sheddable(): Promise<Sheddable> {
    const { store, archive } = this.services;
    return { attempts: store.memory.exceeds('filling') && (await archive.handover.record()).failure !== undefined };
  }

  private dueUntil(): number {
    const { settings, store } = this.services;
    // Also what a clock that was ahead has dated in the future.
    if (store.memory.exceeds('filling')) return Number.MAX_SAFE_INTEGER;
    const { usedBytes, maxBytes } = store.memory.latest;
    const isEarly = maxBytes > 0 && usedBytes > maxBytes * EARLY_FROM_SHARE;
    return Date.now() - Math.min(settings.archiveAfterMs, isEarly ? EARLY_AFTER_MS : Infinity);
  }

  /** Repeats the step, unless another worker is at the task. */
  private async run(task: ArchiveTask, step: Step): Promise<void> {
    const { handover } = this.services.archive;
    const hold = (ms: number): Promise<boolean> => handover.holdLease(task, this.holder, ms);
    try {
      for (let more = true; more && !this.stopping.aborted && (await hold(LEASE_MS)); ) {
        more = await this.unlessStopping(step);
        await handover.noteFailure(task, undefined);
      }
    } catch (error) {
      if (!isArchiveUnavailable(error)) throw error;
      await handover.noteFailure(task, error.reason);
    } finally {
      await hold(0);
    }
  }

  /** A worker that stops does not wait for SQL, since a step may be cut short anywhere. */
  private unlessStopping(step: Step): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => resolve(false);
      if (this.stopping.aborted) return giveUp();
      this.stopping.addEventListener('abort', giveUp);
      void step()
        .then(resolve, reject)
        .finally(() => this.stopping.removeEventListener('abort', giveUp));
    });
  }
}
