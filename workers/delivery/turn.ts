import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { loggable } from '../../src/domain/logger.js';
import type { Tally } from '../../src/store/lanes/minutes.js';
import { type Handed, type Host, type LaneReport, type LaneUpdate, Turns } from '../../src/store/lanes/turns.js';
import { isOutOfMemory, isUnavailable } from '../../src/store/redis/connection.js';
import type { Lease } from '../../src/store/redis/jobs.js';
import type { Shard } from '../../src/store/redis/shards.js';
import type { DeliveryContext } from './context.js';
import { Lane, POLL_MS, REPORT_DELAY_MS } from './lane.js';
import { SHORT_WAIT_MS } from './window.js';

/** Bounds the work of one script, which itself bounds what it takes. */
const MAX_RESULTS_PER_EXCHANGE = 2000;
/** Every change has the turn look at all of its lanes, so with this many it is handed no more. */
const MAX_LANES = 512;
const REDIS_RETRY_MS = 200;
/** How long a stopping worker waits for Redis to take its results. */
const STOP_PATIENCE_MS = 3000;

/** Holds some lanes under the lock of one lane job, and carries all their traffic with Redis, one script at a time. */
export class Turn {
  readonly id = randomBytes(9).toString('hex');
  readonly lanes = new Map<string, Lane>();
  private readonly turns: Turns;
  /** Lanes that the turn has lost while they had requests open. */
  private lost: Lane[] = [];
  /** Reports that give up lanes which it cannot serve. */
  private readonly unserved: LaneReport[] = [];
  private step = 0;
  /** It stays open until then to be handed lanes, which saves a steady flow its jobs. */
  private hostsUntil = 0;
  private handOvers = 0;
  private closed = false;
  private wake: (() => void) | undefined;

  constructor(
    readonly shard: Shard,
    private readonly context: DeliveryContext,
  ) {
    this.turns = new Turns(shard);
  }

  get canHost(): boolean {
    const isOpen = this.lanes.size > 0 || Date.now() < this.hostsUntil;
    return isOpen && !this.closed && this.lanes.size < MAX_LANES && this.context.budget.allows('claimPrompt');
  }

  async run(lease: Lease, wakeAt: number): Promise<void> {
    try {
      const askedAt = Date.now();
      const { lanes } = await this.claim(this.asHost, wakeAt, lease);
      if (lanes.length === 0) return;
      this.adopt(lanes, askedAt);
      const hasWork = (): boolean => this.lanes.size + this.unserved.length + this.handOvers > 0;
      // One reading of the clock for both: by a later one, an empty turn could wait with nothing to wake it.
      for (let now = Date.now(); hasWork() || now < this.hostsUntil; now = Date.now()) await this.exchangeWhenDue(now);
      this.closed = true;
      await this.turns.abandon(this.id);
    } finally {
      // Whatever Redis still has this turn holding is freed by the sweep, once the job's lock is gone.
      this.lose();
      while (this.lost.some(({ window }) => window.busy)) await this.changeOrTime(Infinity);
    }
  }

  claim(host: Host, wakeAt: number, lease?: Lease): Promise<Handed<'lost'>> {
    const { budget } = this.context;
    const room = { prompt: budget.allows('claimPrompt'), slow: budget.allows('slow') };
    return this.turns.claim(host, { wakeAt, ...room }, lease);
  }

  /** Runs a script that may give the open turn more lanes. */
  async host<Refusal>(script: (host: Host) => Promise<Handed<Refusal>>): Promise<'done' | Refusal> {
    const askedAt = Date.now();
    this.handOvers++;
    try {
      const { result, lanes } = await script(this.asHost);
      if (result === 'lost') this.lose();
      this.adopt(lanes, askedAt);
      return result;
    } catch (error) {
      // It may have been applied, and only Redis knows which lanes it gave.
      this.closed = true;
      for (const id of await this.persistently(() => this.turns.lanesOf(this.id)))
        if (!this.lanes.has(id)) this.giveUp(id);
      throw error;
    } finally {
      this.handOvers--;
      this.wake?.();
    }
  }

  nudge(laneId: string): void {
    this.lanes.get(laneId)?.nudge();
    this.wake?.();
  }

  /** Lets the requests in flight finish, and gives everything else back. */
  close(): void {
    this.closed = true;
    this.hostsUntil = 0;
    for (const lane of this.lanes.values()) lane.close();
    this.wake?.();
  }

  private get asHost(): Host {
    return { turn: this.id, worker: this.context.worker, narrow: !this.context.budget.allows('widenUnproven') };
  }

  private async exchangeWhenDue(now: number): Promise<void> {
    let nextAt = this.hostsUntil > now ? this.hostsUntil : Infinity;
    const soon: Lane[] = [];
    for (const lane of this.lanes.values()) {
      const at = lane.reportAt(now);
      nextAt = Math.min(nextAt, at);
      // One that would soon report joins a script that is going anyway.
      if (at <= now + REPORT_DELAY_MS / 2) soon.push(lane);
    }
    if (nextAt > now && this.unserved.length === 0) return this.changeOrTime(nextAt);

    const reports = this.unserved.splice(0);
    const reporting: Lane[] = [];
    const totals: Tally = [0, 0, 0];
    let results = 0;
    for (const lane of soon) {
      const report = lane.report(now, totals);
      reports.push(report);
      reporting.push(lane);
      results += Math.max(report.attempts?.length ?? 0, report.finished?.length ?? 0) + (report.returned?.length ?? 0);
      if (results >= MAX_RESULTS_PER_EXCHANGE) break;
    }
    return this.exchange(reporting, reports, totals, now);
  }

  private async exchange(lanes: Lane[], reports: LaneReport[], totals: Tally, askedAt: number): Promise<void> {
    const step = ++this.step;
    const tally = totals[0] + totals[1] > 0 ? totals : undefined;
    const reply = await this.persistently(() => this.turns.exchange(this.asHost, step, reports, tally));
    for (const [noticeId] of reports.flatMap((report) => report.notices ?? [])) {
      this.context.store.jobs.wakeNotice({ shard: this.shard.index, noticeId });
    }
    if (reply === 'lost') return this.lose();
    // What the step took is unknown. Releasing the lanes puts it back.
    if (reply === 'repeated') return this.close();
    const updates = new Map(reply.map((update) => [update.id, update]));
    for (const lane of lanes) {
      const update = updates.get(lane.id);
      // The fan-out may have handed a released lane over again, before this reply was read.
      if (this.lanes.get(lane.id) !== lane) continue;
      this.lanes.delete(lane.id);
      // To the back of the line, so that the limit on results cannot starve a lane.
      if (update) this.serve(lane, update, askedAt);
      else this.drop(lane);
    }
  }

  private adopt(updates: LaneUpdate[], askedAt: number): void {
    if (!this.closed) this.hostsUntil = askedAt + SHORT_WAIT_MS;
    for (const update of updates) {
      const { id, light } = update;
      this.drop(this.lanes.get(id));
      update.fields ??= this.context.targets.known(id, light?.version);
      try {
        if (update.fields) this.serve(new Lane(id, update.fields, this.context, () => this.wake?.()), update, askedAt);
        else this.giveUp(id);
      } catch (error) {
        // The fault is the operator's, such as a missing key, so it does not count against the subscriber.
        this.context.log.error({ subscription: id, error: loggable(error) }, 'subscription cannot be read');
        this.giveUp(id, Date.now() + POLL_MS);
      }
    }
  }

  private serve(lane: Lane, update: LaneUpdate, askedAt: number): void {
    this.lanes.set(lane.id, lane);
    if (this.closed || this.context.stopping.aborted) lane.close();
    lane.apply(update, askedAt);
  }

  private giveUp(id: string, notBefore?: number): void {
    this.unserved.push({ id, version: 0, want: 0, idle: true, notBefore });
  }

  private lose(): void {
    this.close();
    for (const lane of this.lanes.values()) this.drop(lane);
    this.lanes.clear();
  }

  private drop(lane: Lane | undefined): void {
    lane?.close();
    if (lane?.window.busy) this.lost = [...this.lost, lane].filter(({ window }) => window.busy);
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
