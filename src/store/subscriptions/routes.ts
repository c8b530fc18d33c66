import type { Viewer } from '../../domain/event.js';
import type { Filter } from '../../domain/filter.js';
import { asList } from '../redis/scripts.js';
import type { Shard } from '../redis/shards.js';

/** What the fan-out needs to know of a subscription. */
export interface Route extends Viewer {
  filter: Filter | null;
}

export interface RouteChange {
  pattern: string;
  id: string;
  /** Absent when the subscription was deleted. */
  route?: Route | undefined;
}

/** How far the fan-out has come. A range too wide for one script is left `partial`, done up to a lane. */
export interface FanoutCursor {
  position: number;
  partial?: { through: number; lane: string } | undefined;
}

export interface FanoutState {
  cursor: FanoutCursor;
  routesVersion: string;
  /** What changed since the version that was asked about; undefined when that is too far back. */
  changes: RouteChange[] | undefined;
}

/** One shard's index of subscriptions by event pattern, and its cursor in the log. */
export class Routes {
  constructor(private readonly shard: Shard) {}

  async state(knownVersion: string | undefined): Promise<FanoutState> {
    type Reply = { cursor: string; partial: string; version: string; changes?: string[] };
    const reply = await this.shard.run<Reply>('subscriptions/read-fanout', { knownVersion });
    const [through, lane] = reply.partial.split(' ');
    const changes = asList(reply.changes).map((line) => {
      const [, pattern = '', id = '', route] = line.split('\n');
      return { pattern, id, route: route ? (JSON.parse(route) as Route) : undefined };
    });
    return {
      cursor: { position: Number(reply.cursor), partial: lane ? { through: Number(through), lane } : undefined },
      routesVersion: reply.version,
      changes: reply.changes && changes,
    };
  }

  async cursorPosition(): Promise<number> {
    return Number(await this.shard.redis.hget(this.shard.keys.key('meta'), 'cursor'));
  }

  /** The entries in all of the shard's lanes. */
  async backlog(): Promise<number> {
    return Number(await this.shard.redis.hget(this.shard.keys.key('meta'), 'backlog'));
  }

  async wildcardPatterns(): Promise<Set<string>> {
    const patterns = new Set<string>();
    for await (const members of this.shard.redis.sscanStream(this.shard.keys.key('wildcards'), { count: 1000 })) {
      for (const pattern of members) patterns.add(pattern);
    }
    return patterns;
  }

  async *ofPattern(pattern: string): AsyncGenerator<[id: string, route: Route]> {
    for await (const flat of this.shard.redis.hscanStream(this.shard.keys.key('routes', pattern), { count: 1000 })) {
      for (let i = 0; i < flat.length; i += 2) yield [flat[i], JSON.parse(flat[i + 1])];
    }
  }
}
