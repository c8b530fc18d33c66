import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { loggable } from '../../src/domain/logger.js';
import { type LaneReport, type LaneUpdate, Turns } from '../../src/store/lanes/turns.js';
import { isOutOfMemory, isUnavailable } from '../../src/store/redis/connection.js';
import type { Lease } from '../../src/store/redis/jobs.js';
import type { Shard } from '../../src/store/redis/shards.js';
import type { DeliveryContext } from './context.js';
import { Lane } from './lane.js';

/** Bounds the work of one script, which itself bounds what it takes. */
const MAX_RESULTS_PER_EXCHANGE = 2000;
/** A lane that would report within this time joins a script that is going anyway. */
const JOIN_EARLY_MS = 25;
const REDIS_RETRY_MS = 200;
/** How long a stopping worker waits for Redis to take its results. */
const STOP_PATIENCE_MS = 3000;
const UNREADABLE_DELAY_MS = 5000;

/** One run of a lane job: it claims some lanes and carries all their traffic with Redis, one script at a time. */
export class Turn {
  readonly id = randomBytes(9).toString('hex');
  private readonly turns: Turns;
  private readonly lanes = new Map<string, Lane>();
  /** Lanes that the turn has lost while they had requests open. */
  private readonly lost: Lane[] = [];
  private readonly unreadable: LaneReport[] = [];
  private step = 0;
  private wake: (() => void) | undefined;

  constructor(
    private readonly shard: Shard,
    private readonly context: DeliveryContext,
  ) {
    this.turns = new Turns(shard);
  }

  async run(lease: Lease, wakeAt: number): Promise<void> {
    const { budget } = this.context;
    const claim = {
      prompt: budget.allows('claimPrompt'),
      slow: budget.allows('claimSlow'),
      narrow: !budget.allows('widenUnproven'),
    };
    try {
      const askedAt = Date.now();
      await this.apply(await this.turns.open(this.id, lease, { wakeAt, ...claim }), askedAt);
      while (this.lanes.size > 0 || this.unreadable.length > 0) await this.exchangeWhenDue();
    } finally {
      // Whatever Redis still has this turn holding is freed by the sweep, once the job's lock is gone.
      for (const id of this.lanes.keys()) this.drop(id);
      while (this.lost.some((lane) => lane.busy)) await this.changeOrTime(Infinity);
    }
  }

  nudge(laneId: string): void {
    this.lanes.get(laneId)?.nudge();
    this.wake?.();
  }

  /** Lets the requests in flight finish, and gives everything else back. */
  close(): void {
    for (const lane of this.lanes.values()) lane.close();
  }

  private async exchangeWhenDue(): Promise<void> {
    const now = Date.now();
    const reports = this.unreadable.splice(0);
    let results = 0;
    const planned = [...this.lanes.values()].map((lane) => ({ lane, at: lane.reportAt(now) }));
    const nextAt = reports.length > 0 ? now : Math.min(...planned.map(({ at }) => at));
    if (nextAt > now) return this.changeOrTime(nextAt);

    for (const { lane, at } of planned) {
      if (at > now + JOIN_EARLY_MS) continue;
      const report = lane.report(now);
      reports.push(report);
      // To the back of the line, so that the limit below cannot starve a lane.
      this.lanes.delete(lane.id);
      this.lanes.set(lane.id, lane);
      results += Math.max(report.attempts?.length ?? 0, report.finished?.length ?? 0) + (report.returned?.length ?? 0);
      if (results >= MAX_RESULTS_PER_EXCHANGE) break;
    }
    return this.exchange(reports, now);
  }

  private async exchange(reports: LaneReport[], askedAt: number): Promise<void> {
    const step = ++this.step;
    const reply = await this.persistently(() => this.turns.exchange(this.id, step, reports));
    for (const [noticeId] of reports.flatMap((report) => report.notices ?? [])) {
      this.context.store.jobs.wakeNotice({ shard: this.shard.index, noticeId });
    }
    if (reply === 'lost') for (const id of this.lanes.keys()) this.drop(id);
    // What the step took is unknown. Releasing the lanes puts it back.
    else if (reply === 'repeated') this.close();
    else await this.apply(reply, askedAt);
  }

  private async apply(updates: LaneUpdate[], askedAt: number): Promise<void> {
    const positions: number[] = [];
    for (const update of updates) {
      if (update.released) this.drop(update.id);
      for (const { position } of update.taken) positions.push(position);
    }
    const events = await this.persistently(() => this.context.events.load(positions));
    for (const update of updates) {
      if (update.released) continue;
      const lane = this.lanes.get(update.id) ?? this.adopt(update);
      if (this.context.stopping.aborted) lane?.close();
      lane?.apply(update, events, askedAt);
    }
  }

  private adopt({ id, fields = {} }: LaneUpdate): Lane | undefined {
    try {
      const lane = new Lane(id, fields, this.context, () => this.wake?.());
      this.lanes.set(id, lane);
      return lane;
    } catch (error) {
      // The fault is the operator's, such as a missing key, so it does not count against the subscriber.
      this.context.log.error({ subscription: id, error: loggable(error) }, 'subscription cannot be read');
      this.unreadable.push({ id, version: 0, want: 0, idle: true, notBefore: Date.now() + UNREADABLE_DELAY_MS });
      return undefined;
    }
  }

  private drop(id: string): void {
    const lane = this.lanes.get(id);
    this.lanes.delete(id);
    lane?.close();
    if (lane?.busy) this.lost.push(lane);
  }

  /** Waits out an outage of Redis, so that results in hand are not sent again. */
  private async persistently<T>(command: () => Promise<T>): Promise<T> {
    for (let waited = 0; ; await sleep(REDIS_RETRY_MS)) {
      const startedAt = Date.now();
      try {
        return await command();
      } catch (error) {
        if (this.context.stopping.aborted) waited += Date.now() - startedAt + REDIS_RETRY_MS;
        if (!(isUnavailable(error) || isOutOfMemory(error)) || waited > STOP_PATIENCE_MS) throw error;
        this.context.warn(error);
      }
    }
  }

  /** A change ends the wait only after this pass of the event loop, so that its other answers share the script. */
  private changeOrTime(at: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = at === Infinity ? undefined : setTimeout(() => this.wake?.(), Math.min(at - Date.now(), 60_000));
      this.wake = () => {
        this.wake = undefined;
        clearTimeout(timer);
        setImmediate(resolve);
      };
    });
  }
}
