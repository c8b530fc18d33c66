import { Problem } from '../../domain/errors.js';
import { newId } from '../../domain/identity.js';
import { limits } from '../../domain/limits.js';
import type { Entry } from '../lanes/entries.js';
import type { JobData, Jobs } from '../redis/jobs.js';
import type { Shard } from '../redis/shards.js';
import type { StoredSubscription } from '../subscriptions/subscriptions.js';

export interface Replay {
  id: string;
  kind: 'event_ids' | 'range' | 'failed';
  status: 'running' | 'done' | 'cancelled';
  /** Positions, as text because scripts read the record. It has been through `after` and ends with `through`. */
  after: string;
  through: string;
  /** Events or failed deliveries to look at, those looked at, and those put back in the lane. */
  total: number;
  scanned: number;
  queued: number;
  createdAt: number;
  finishedAt?: number;
}

export type ReplayPlan = Pick<Replay, 'kind' | 'after' | 'through' | 'total'>;

export interface ReplayStep {
  /** Left out for failed deliveries, which the script finds itself. */
  entries?: Entry[];
  scanned?: number;
  after?: string;
  done?: boolean;
}

export const REPLAY_CHUNK = 250;

export class Replays {
  constructor(private readonly jobs: Jobs) {}

  /** Records a replay for the workers to run. */
  async start(subscription: StoredSubscription, plan: ReplayPlan): Promise<Replay> {
    const replay = await this.create(subscription, plan, true);
    this.jobs.wakeReplay({ shard: subscription.shard.index, subscriptionId: subscription.id, replayId: replay.id });
    return replay;
  }

  /** Replays a short list at once. */
  async runNow(subscription: StoredSubscription, entries: Entry[]): Promise<Replay> {
    let replay = await this.create(
      subscription,
      { kind: 'event_ids', after: '0', through: '0', total: entries.length },
      false,
    );
    for (let offset = 0; offset < entries.length; offset += REPLAY_CHUNK) {
      const chunk = entries.slice(offset, offset + REPLAY_CHUNK);
      const step = { entries: chunk, scanned: chunk.length, after: '0', done: offset + REPLAY_CHUNK >= entries.length };
      replay = (await this.advance(subscription, replay, step)) ?? replay;
    }
    return replay;
  }

  async get({ shard, id }: StoredSubscription, replayId: string): Promise<Replay | undefined> {
    const text = await shard.redis.hget(shard.keys.key('replays', id), replayId);
    return text ? (JSON.parse(text) as Replay) : undefined;
  }

  /** Newest first. Only the latest few are kept. */
  async list({ shard, id }: StoredSubscription): Promise<Replay[]> {
    const texts = await shard.redis.hvals(shard.keys.key('replays', id));
    return texts.map((text) => JSON.parse(text) as Replay).sort((a, b) => (a.id < b.id ? 1 : -1));
  }

  /** Applies one step unless another run has moved the replay on. Returns the replay as it then stands. */
  async advance({ shard, id }: StoredSubscription, replay: Replay, step: ReplayStep): Promise<Replay | undefined> {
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

  private async create({ shard, id }: StoredSubscription, plan: ReplayPlan, background: boolean): Promise<Replay> {
    const replay: Replay = {
      id: newId('rpl'),
      status: 'running',
      scanned: 0,
      queued: 0,
      createdAt: Date.now(),
      ...plan,
    };
    const input = { id, replay, background, limit: limits.runningReplays };
    if ((await shard.run<{ created: boolean }>('history/create-replay', input)).created) return replay;
    const detail = `The subscription has ${limits.runningReplays} replays running. Wait for one to finish, or cancel one.`;
    throw new Problem(409, 'too_many_replays', detail);
  }
}
