import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';

export interface EventType {
  name: string;
  description: string | null;
  example: unknown;
  schema: object | boolean | null;
  updated_at: string;
}

export interface CatalogueSnapshot {
  version: number;
  types: Map<string, EventType>;
}

/** The optional catalogue of event types. */
export class EventTypes {
  private snapshot: CatalogueSnapshot = { version: 0, types: new Map() };

  constructor(
    private readonly redis: Connection,
    private readonly scripts: Scripts,
  ) {}

  /** As last read. An append names its version and is refused when that is out of date. */
  get cached(): CatalogueSnapshot {
    return this.snapshot;
  }

  async current(): Promise<CatalogueSnapshot> {
    // The version is read first, so a change during the scan makes the snapshot look stale, never fresh.
    const version = Number(await this.redis.hget(logKeys.key('meta'), 'catalogue_version'));
    if (version === this.snapshot.version) return this.snapshot;
    const types = new Map<string, EventType>();
    for await (const flat of this.redis.hscanStream(logKeys.key('event_types'), { count: 100 })) {
      for (let i = 0; i < flat.length; i += 2) types.set(flat[i], JSON.parse(flat[i + 1]));
    }
    this.snapshot = { version, types };
    return this.snapshot;
  }

  /** Stores the type, or with no record removes it. Returns whether it existed. */
  async write(name: string, record?: EventType): Promise<boolean> {
    const input = { name, record: record && JSON.stringify(record) };
    return (await this.scripts.json<{ existed: boolean }>('log/write-event-type', logKeys, input)).existed;
  }
}
