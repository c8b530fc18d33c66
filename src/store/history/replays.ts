import { Problem } from '../../domain/errors.js';
import { newId } from '../../domain/identity.js';
import { limits } from '../../domain/limits.js';
import { type Entry, positionOfEntry } from '../lanes/entries.js';
import type { JobData, Jobs } from '../redis/jobs.js';
import type { Shard } from '../redis/shards.js';
import type { StoredSubscription } from '../subscriptions/subscriptions.js';

export interface Replay {
  id: string;
  kind: 'event_ids' | 'range' | 'failed';
  status: 'running' | 'done' | 'cancelled' | 'failed';
  /** Positions, as text because scripts read the record. It has been through `after` and ends with `through`. */
  after: string;
  through: string;
  /** Where a range began. */
  from?: string;
  /** What a replay by ids sends, in log order. Kept while it runs. */
  entries?: Entry[];
  includeRetrying?: boolean | undefined;
  /** How many ids or failed deliveries there are, how many have been looked at, and how many put back in the lane. */
  total: number;
  scanned: number;
  queued: number;
  createdAt: number;
  finishedAt?: number;
}

export type ReplayPlan = Pick<Replay, 'kind' | 'after' | 'through' | 'from' | 'entries' | 'includeRetrying'>;

/** The next entries of a range, and the position that they reach. For the other kinds the script finds them. */
export interface ReplayStep {
  entries: Entry[];
  after: string;
}

/** Format 1 did not record the ids, so nothing can finish one of its replays that was cut short. */
function decode(text: string): Replay {
  const replay = JSON.parse(text) as Replay;
  const isStranded = replay.kind === 'event_ids' && replay.status === 'running' && !replay.entries;
  return isStranded ? { ...replay, status: 'failed', finishedAt: replay.createdAt } : replay;
}

export const REPLAY_CHUNK = 250;

export class Replays {
  constructor(private readonly jobs: Jobs) {}

  /** Records a replay for the workers to run. */
  async start(subscription: StoredSubscription, plan: ReplayPlan): Promise<Replay> {
    return this.leaveToWorkers(subscription, await this.create(subscription, plan, limits.runningReplays));
  }

  /** Replays a short list, in log order, at once. What cannot be done now, a worker finishes. */
  async runNow(subscription: StoredSubscription, entries: Entry[]): Promise<Replay> {
    const through = String(positionOfEntry(entries.at(-1) ?? '0'));
    // These run only until the fan-out has caught up, so many more of them may.
    let replay = await this.create(subscription, { kind: 'event_ids', after: '0', through, entries }, limits.replayIds);
    for (let reached = ''; replay.status === 'running' && replay.after !== reached; ) {
      reached = replay.after;
      // It is on record, so a failure here only delays it.
      replay = (await this.advance(subscription, replay).catch(() => undefined)) ?? replay;
    }
    return this.leaveToWorkers(subscription, replay);
  }

  async get({ shard, id }: StoredSubscription, replayId: string): Promise<Replay | undefined> {
    const text = await shard.redis.hget(shard.keys.key('replays', id), replayId);
    return text ? decode(text) : undefined;
  }

  /** Newest first. Only the latest few are kept. */
  async list({ shard, id }: StoredSubscription): Promise<Replay[]> {
    const texts = await shard.redis.hvals(shard.keys.key('replays', id));
    return texts.map(decode).sort((a, b) => (a.id < b.id ? 1 : -1));
  }

  /** Applies one step unless another run has moved the replay on. Returns the replay as it then stands. */
  async advance({ shard, id }: StoredSubscription, replay: Replay, step?: ReplayStep): Promise<Replay | undefined> {
    const input = { id, replayId: replay.id, from: replay.after, chunk: REPLAY_CHUNK, ...step };
    return (await shard.run<{ replay?: Replay }>('history/advance-replay', input)).replay;
  }

  async cancel({ shard, id }: StoredSubscription, replayId: string): Promise<Replay | undefined> {
    return (await shard.run<{ replay?: Replay }>('history/cancel-replay', { id, replayId })).replay;
  }

  /** Replayed deliveries that the lane has yet to take. */
  countQueued({ shard, id }: StoredSubscription): Promise<number> {
    return shard.redis.zcard(shard.keys.key('requeued', id));
  }

  async running(shard: Shard): Promise<JobData['replays'][]> {
    const members = await shard.redis.srandmember(shard.keys.key('running_replays'), 200);
    return members.map((member) => {
      const [subscriptionId = '', replayId = ''] = member.split(' ');
      return { shard: shard.index, subscriptionId, replayId };
    });
  }

  private leaveToWorkers({ shard, id }: StoredSubscription, replay: Replay): Replay {
    if (replay.status === 'running')
      this.jobs.wakeReplay({ shard: shard.index, subscriptionId: id, replayId: replay.id });
    return replay;
  }

  private async create({ shard, id }: StoredSubscription, plan: ReplayPlan, limit: number): Promise<Replay> {
    const replay: Replay = {
      id: newId('rpl'),
      status: 'running',
      total: plan.entries?.length ?? 0,
      scanned: 0,
      queued: 0,
      createdAt: Date.now(),
      ...plan,
    };
    const input = { id, replay, limit };
    if ((await shard.run<{ created: boolean }>('history/create-replay', input)).created) return replay;
    const detail = `The subscription has ${limit} replays running. Wait for one to finish, or cancel one.`;
    throw new Problem(409, 'too_many_replays', detail);
  }
}
