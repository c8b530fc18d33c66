import { Keyring } from '../../domain/keyring.js';
import { type HandoverFacts, inspectHandover } from '../handover/record.js';
import { requireNoImport } from '../transfer/import.js';
import { type Connection, type ConnectionSettings, connect, infoOfMasters, mastersOf } from './connection.js';
import { logKeys } from './keys.js';
import { checkFormat, KEY_FIELD_PREFIX } from './meta.js';
import { factsOf, type ServerFacts } from './server-facts.js';

const REACH_MS = 5000;

export interface MasterFacts extends ServerFacts {
  /** Undefined where CONFIG is not allowed, as with most hosted Redis. */
  appendFsync: string | undefined;
}

export interface StoreFacts {
  shards: number;
  /** Whether the keys open all that may be sealed in it. */
  opens: boolean;
}

/** Looks at a Redis and the store in it. Unlike opening the store, it writes nothing. */
export class Inspection {
  /** Does not wait long for a Redis that is away. */
  static async open(settings: ConnectionSettings): Promise<Inspection> {
    const patience = new AbortController();
    const onError = ({ code }: NodeJS.ErrnoException): void => {
      if (settings.address.kind === 'single' && code === 'ECONNREFUSED') patience.abort();
    };
    const timer = setTimeout(() => patience.abort(), REACH_MS);
    return new Inspection(
      await connect(settings, 'steady', onError, patience.signal).finally(() => clearTimeout(timer)),
    );
  }

  private constructor(private readonly redis: Connection) {}

  masters(): Promise<MasterFacts[]> {
    return Promise.all(
      mastersOf(this.redis).map(async (master) => {
        const [info = {}] = await infoOfMasters(master, 'default');
        const config = (await master.config('GET', 'appendfsync').catch(() => [])) as string[];
        return { ...factsOf(info), appendFsync: config[1] };
      }),
    );
  }

  /** Undefined if there is no store yet. Throws for one that is too new, or half imported. */
  async store(encryptionKeys: Buffer[]): Promise<StoreFacts | undefined> {
    const meta = await this.redis.hgetall(logKeys.key('meta'));
    if (!meta.format) return undefined;
    checkFormat(Number(meta.format), 'The store in Redis');
    await requireNoImport({ redis: this.redis });
    const keyring = new Keyring(encryptionKeys);
    const keyIds = Object.keys(meta).flatMap((field) =>
      field.startsWith(KEY_FIELD_PREFIX) ? [field.slice(KEY_FIELD_PREFIX.length)] : [],
    );
    return { shards: Number(meta.shards), opens: keyIds.every((id) => keyring.holds(id)) };
  }

  handover(): Promise<HandoverFacts> {
    return inspectHandover(this.redis);
  }

  close(): void {
    this.redis.disconnect();
  }
}
