import type { Route } from '../../domain/selection.js';
import { asList } from '../redis/scripts.js';
import type { Shard } from '../redis/shards.js';

/** Routes that one script reads. Each may have a filter of 16 KB. */
const READ_CHUNK = 250;

/** Subscriptions by id, with no route for one that is gone. */
export type RouteBatch = [id: string, route: Route | undefined][];

/** How far the fan-out has come. A range too wide for one script is left `partial`, done up to a lane. */
export interface FanoutCursor {
  position: number;
  partial?: { through: number; lane: string } | undefined;
}

export interface FanoutState {
  cursor: FanoutCursor;
  routesVersion: string;
  /** The subscriptions whose routes changed since the version asked about; undefined when that is too far back. */
  changed: string[] | undefined;
}

/** One shard's routes, and its cursor in the log. */
export class Routes {
  constructor(private readonly shard: Shard) {}

  async state(knownVersion: string | undefined): Promise<FanoutState> {
    type Reply = { cursor: string; partial: string; version: string; changed?: string[] };
    const reply = await this.shard.run<Reply>('subscriptions/read-fanout', { knownVersion });
    const [through, lane] = reply.partial.split(' ');
    return {
      cursor: { position: Number(reply.cursor), partial: lane ? { through: Number(through), lane } : undefined },
      routesVersion: reply.version,
      changed: reply.changed && [...new Set(asList(reply.changed))],
    };
  }

  async cursorPosition(): Promise<number> {
    return Number(await this.shard.redis.hget(this.shard.keys.key('meta'), 'cursor'));
  }

  /** The entries in all of the shard's lanes. */
  async backlog(): Promise<number> {
    return Number(await this.shard.redis.hget(this.shard.keys.key('meta'), 'backlog'));
  }

  async *of(ids: string[]): AsyncGenerator<RouteBatch> {
    for (let offset = 0; offset < ids.length; offset += READ_CHUNK) {
      yield await this.read(ids.slice(offset, offset + READ_CHUNK));
    }
  }

  async *all(): AsyncGenerator<RouteBatch> {
    for (let cursor: string | undefined = ''; cursor !== undefined; ) {
      const ids = await this.shard.idsAfter(this.shard.keys.key('subscriptions'), { limit: READ_CHUNK, cursor });
      yield await this.read(ids);
      cursor = ids[READ_CHUNK];
    }
  }

  async read(ids: string[]): Promise<RouteBatch> {
    if (ids.length === 0) return [];
    type Stored = [event: string, route: Partial<Route>] | null;
    const stored = await this.shard.run<Stored[]>('subscriptions/read-routes', { ids });
    // Format 1 has the one pattern in the key's name alone.
    return stored.map((found, i) => [
      ids[i] as string,
      found ? ({ events: [found[0]], ...found[1] } as Route) : undefined,
    ]);
  }
}
