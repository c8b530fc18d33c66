import type { Entry } from '../lanes/entries.js';

/** The lines of an export, in the order in which they come. Positions are text, since scripts read them. */
export type ExportRecord = Header | ShardRecord | LogRecord | Trailer;

export interface Header {
  kind: 'hooklane';
  format: number;
  id: string;
  time: string;
  store_id: string;
  /** Sealed. */
  fingerprint_key: string;
  /** The last position that every shard's fan-out had passed. */
  cursor: string;
  /** The lines of the throughput chart, of all shards. */
  minutes: string[];
}

export interface OwedDelivery {
  entry: Entry;
  status: 'pending' | 'retrying' | 'failed';
  tries: number;
  /** What the lane knows of its attempts so far, beyond their number. */
  progress?: string;
  nextAttemptAt?: number;
}

/** `account` is the digest that picks the shard, so these records fit a store with any number of shards. */
export type ShardRecord = { account: string } & (
  | { kind: 'account'; fields: Record<string, string>; portal_tokens?: [hash: string, expiresAt: number][] }
  | { kind: 'erased'; through: string }
  | {
      kind: 'subscription';
      id: string;
      fields: Record<string, string>;
      route: string;
      minutes: string[];
      replays: string[];
    }
  | { kind: 'deliveries'; id: string; items: OwedDelivery[] }
  /** `from` is the sequence of the first, and the rest follow without a gap. Format 1 has none. */
  | { kind: 'attempts'; id: string; from?: number; items: string[] }
  | { kind: 'notice'; id: string; notice: string }
);

export type LogRecord =
  | { kind: 'event_type'; name: string; record: string }
  | { kind: 'idempotency' | 'recent'; digest: string; value: string; expires_at: number }
  | EventRecord;

export interface EventRecord {
  kind: 'event';
  position: string;
  serial: number;
  type: string;
  md5: string;
  traceparent: string;
  /** A JSON list, or empty for a broadcast. */
  accounts: string;
  /** As a string, so that the payload's own bytes come back. */
  payload: string;
  channels?: string[] | undefined;
  own_id?: string | undefined;
  is_text?: boolean | undefined;
  erased?: boolean | undefined;
}

/** Without it a file is known to be cut short. */
export interface Trailer {
  kind: 'end';
  /** How many lines came before it. */
  records: number;
  last: string;
  serial: number;
}
