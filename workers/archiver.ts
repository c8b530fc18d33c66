import { randomUUID } from 'node:crypto';
import { isArchiveUnavailable } from '../src/domain/history.js';
import { Expirer } from '../src/history/expirer.js';
import { Mover } from '../src/history/mover.js';
import type { Services } from '../src/services.js';
import type { Sheddable } from '../src/store/history/shedding.js';

/** A dead worker's task is taken over after this long. */
const LEASE_MS = 5000;
/** Above this share of `maxmemory` history leaves early. The rest is room for an outage of the archive. */
const EARLY_FROM_SHARE = 0.2;
/** Even then an event stays long enough for its first attempt to read it from Redis. */
const EARLY_AFTER_MS = 2000;
/** Each round of expiry asks every lane that is behind what it is owed. */
const MAX_EXPIRY_INTERVAL_MS = 60_000;

type Step = () => Promise<boolean>;

/** The upkeep tasks that feed the archive and apply retention to it. */
export class Archiver {
  private readonly holder = randomUUID();
  private readonly running = new Set<string>();
  private readonly mover: Mover;
  private readonly expirer: Expirer;
  private expiredAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly services: Services,
    private readonly stopping: AbortSignal,
  ) {
    this.mover = new Mover(services.archive, services.settings.retentionMs);
    this.expirer = new Expirer(services.archive);
  }

  /** Events and attempts move side by side, so that one is read from Redis while the other is written. */
  move(): Promise<void> {
    const { store, archive } = this.services;
    const inEveryShard: Step = async () => {
      let more = false;
      for (const shard of store.shards.all) {
        const steps = [await this.mover.moveAttempts(shard, this.dueUntil()), await this.mover.deleteLogs(shard)];
        more ||= steps.includes(true);
      }
      return more;
    };
    return this.alone('archive', async (repeat) => {
      const results = await Promise.allSettled([
        repeat(() => this.mover.moveEvents(this.dueUntil())),
        repeat(inEveryShard),
      ]);
      const error: unknown = results.find((result) => result.status === 'rejected')?.reason;
      if (this.stopping.aborted) return;
      if (error && !isArchiveUnavailable(error)) throw error;
      await archive.handover.noteFailure(isArchiveUnavailable(error) ? error.reason : undefined);
    });
  }

  async expire(): Promise<void> {
    const { retentionMs } = this.services.settings;
    if (performance.now() - this.expiredAt < Math.min(retentionMs / 100, MAX_EXPIRY_INTERVAL_MS)) return;
    this.expiredAt = performance.now();
    await this.alone('expire', async (repeat) => {
      if (retentionMs < Date.now()) await repeat(() => this.expirer.expire(Date.now() - retentionMs));
      await repeat(() => this.expirer.release());
    });
  }

  /** While the archive fails and Redis fills, old attempts are given up before triggers are. */
  async sheddable(): Promise<Sheddable> {
    const { store, archive } = this.services;
    return { attempts: store.memory.exceeds('filling') && (await archive.handover.record()).failure !== undefined };
  }

  private dueUntil(): number {
    const { settings, store } = this.services;
    const { usedBytes, maxBytes } = store.memory.latest;
    const isFilling = maxBytes > 0 && usedBytes > maxBytes * EARLY_FROM_SHARE;
    const early = store.memory.exceeds('filling') ? 0 : EARLY_AFTER_MS;
    return Date.now() - Math.min(settings.archiveAfterMs, isFilling ? early : Infinity);
  }

  /** Runs the task unless it is running, here or in another worker. A worker that stops does not wait for SQL. */
  private async alone(task: string, work: (repeat: (step: Step) => Promise<void>) => Promise<void>): Promise<void> {
    const { handover } = this.services.archive;
    const hold = (ms: number): Promise<boolean> => handover.holdLease(task, this.holder, ms);
    if (this.running.has(task) || this.stopping.aborted) return;
    this.running.add(task);
    let onStop = (): void => undefined;
    const stopped = new Promise<void>((resolve) => {
      onStop = resolve;
      this.stopping.addEventListener('abort', onStop);
    });
    try {
      if (!(await hold(LEASE_MS))) return;
      const repeat = async (step: Step): Promise<void> => {
        while ((await step()) && !this.stopping.aborted && (await hold(LEASE_MS)));
      };
      await Promise.race([work(repeat), stopped]).finally(() => hold(0));
    } catch (error) {
      // The archive has logged it, with its reason.
      if (!isArchiveUnavailable(error)) throw error;
    } finally {
      this.stopping.removeEventListener('abort', onStop);
      this.running.delete(task);
    }
  }
}
