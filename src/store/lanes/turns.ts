import type { DeactivationReason } from '../../domain/health.js';
import type { Lease } from '../redis/jobs.js';
import { asList, asRecord } from '../redis/scripts.js';
import type { Shard } from '../redis/shards.js';
import type { Fields, FlatFields } from '../subscriptions/subscription-fields.js';
import type { Entry } from './entries.js';

/** A delivery that a turn has taken from its lane. */
export interface Taken {
  entry: Entry;
  position: number;
  bytes: number;
  tries: number;
  /** It is on record as retrying, which settling must clear. */
  retried: boolean;
  /** Set for a probe that is taken ahead of its due time. */
  notDueUntil: number | undefined;
}

/** What Redis tells a turn about one of its lanes. */
export interface LaneUpdate {
  id: string;
  /** The turn holds the lane no longer. */
  released: boolean;
  /** Fields of the subscription: on claiming, and after each change. */
  fields: Fields | undefined;
  taken: Taken[];
  /** When there is more to take; Infinity when nothing waits. */
  moreAt: number;
}

/** What a turn tells Redis about one of its lanes. Lists that would be empty are left out. */
export interface LaneReport {
  id: string;
  /** The version of the subscription that the report is based on. Health from an older one is ignored. */
  version: number;
  /** Delivered, or gone from the log. */
  finished?: Entry[];
  /** Those of `finished` that had been retried. */
  wereRetried?: Entry[];
  expired?: number;
  retries?: [entry: Entry, tries: number, dueAt: number][];
  failed?: [entry: Entry, tries: number][];
  /** Taken and not sent. */
  returned?: Entry[];
  attempts?: string[];
  tally?: [succeeded: number, failed: number, totalMs: number];
  fields?: FlatFields;
  /** `fields` changes when, or in which index, the lane is next due. */
  paceChanged?: boolean;
  health?: { fields: FlatFields; failing: boolean };
  /** The receiver is back after an outage, so all retries are due. The value is the retry schedule. */
  recovered?: number[];
  deactivate?: DeactivationReason;
  notices?: [id: string, notice: string][];
  want: number;
  /** Give the lane up if nothing is taken. */
  idle: boolean;
  /** With `idle`: no other turn may take the lane before then. */
  notBefore?: number;
}

export interface Claim {
  /** The time that the job was added for. */
  wakeAt: number;
  prompt: boolean;
  slow: boolean;
  /** Take for one request a lane, not for a full window. */
  narrow: boolean;
}

interface RawUpdate {
  id: string;
  released?: boolean;
  /** False for a field that is not set. */
  values?: (string | false)[];
  taken?: string;
  moreAt?: number;
}

interface RawUpdates {
  lanes: RawUpdate[];
  /** The fields that `values` are of. */
  names?: string[];
}

function decodeTaken(text: string): Taken {
  const colon = text.indexOf(':');
  const entryEnd = text.indexOf(':', colon + 1);
  const entry = entryEnd < 0 ? text : text.slice(0, entryEnd);
  const [tries = 0, notDueUntil] =
    entryEnd < 0
      ? []
      : text
          .slice(entryEnd + 1)
          .split(':')
          .map(Number);
  const position = Number(entry.slice(0, colon));
  return { entry, position, bytes: Number(entry.slice(colon + 1)), tries, retried: entryEnd >= 0, notDueUntil };
}

function decodeFields(names: string[], values: (string | false)[]): Fields {
  const fields: Fields = {};
  for (const [i, value] of values.entries()) if (value !== false) fields[names[i] as string] = value;
  return fields;
}

function decodeUpdates({ lanes, names = [] }: RawUpdates): LaneUpdate[] {
  return asList(lanes).map(({ id, released = false, values, taken, moreAt = Infinity }) => ({
    id,
    released,
    fields: values && decodeFields(names, values),
    taken: taken ? taken.split(',').map(decodeTaken) : [],
    moreAt,
  }));
}

/** A turn is one run of a BullMQ job. It holds some of a shard's lanes for as long as the job holds its lock. */
export class Turns {
  constructor(private readonly shard: Shard) {}

  /** Claims lanes that are due, and takes their first deliveries. */
  async open(turn: string, lease: Lease, claim: Claim): Promise<LaneUpdate[]> {
    return decodeUpdates(await this.shard.run('lanes/open', { turn, lease: JSON.stringify(lease), ...claim }));
  }

  /**
   * Settles results and takes more. Steps count from 1 and each is applied once: `repeated` says that this one had
   * been, so what it took is unknown. `lost` says that the turn's lanes were given to others.
   */
  async exchange(turn: string, step: number, reports: LaneReport[]): Promise<LaneUpdate[] | 'repeated' | 'lost'> {
    type Reply = RawUpdates & { refusal?: 'repeated' | 'lost' };
    const reply = await this.shard.run<Reply>('lanes/exchange', { turn, step, reports });
    return reply.refusal ?? decodeUpdates(reply);
  }

  /** Frees a turn's lanes. What it had taken waits again, with no attempt counted. */
  async abandon(turn: string): Promise<void> {
    while (!(await this.shard.run<{ done: boolean }>('lanes/abandon', { turn })).done);
  }

  async *all(): AsyncGenerator<{ turn: string; lease: Lease }[]> {
    for await (const flat of this.shard.redis.hscanStream(this.shard.keys.key('turns'), { count: 500 })) {
      yield Object.entries(asRecord(flat)).map(([turn, lease]) => ({ turn, lease: JSON.parse(lease) as Lease }));
    }
  }

  /** Adds a job if lanes are due and the one that was asked for has not come. */
  async wakeIfOverdue(): Promise<void> {
    await this.shard.run('lanes/wake-overdue', {});
  }
}
