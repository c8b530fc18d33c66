import type { Connection } from '../redis/connection.js';
import { logKeys } from '../redis/keys.js';
import type { Scripts } from '../redis/scripts.js';

export interface EventType {
  name: string;
  description: string | null;
  example: unknown;
  schema: object | boolean | null;
  updated_at: string;
  /** Absent in format 1. */
  created_at?: string | undefined;
  /** It is no longer offered. Its events are still accepted and delivered. */
  archived?: boolean | undefined;
  deprecated?: boolean | undefined;
  group?: string | undefined;
  /** Accounts see it only through a portal token that has one of these. */
  feature_flags?: string[] | undefined;
  /** JSON Schemas by version, given through the Svix API. They are shown, and not enforced. */
  schemas?: Record<string, unknown> | undefined;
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

  /** Has every process check its next event anew, as after a change to the catalogue. */
  async outdate(): Promise<void> {
    await this.scripts.json('log/outdate-catalogue', logKeys, {});
  }

  /** Stores the type, or with no record removes it. False when it is no longer the `expected` one. */
  async write(name: string, expected: EventType | undefined, record: EventType | undefined): Promise<boolean> {
    const input = { name, expected: expected && JSON.stringify(expected), record: record && JSON.stringify(record) };
    return (await this.scripts.json<{ written: boolean }>('log/write-event-type', logKeys, input)).written;
  }
}
