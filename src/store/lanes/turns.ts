import type { DeactivationReason, Progress } from '../../domain/health.js';
import type { Lease } from '../redis/jobs.js';
import { asList, asRecord } from '../redis/scripts.js';
import type { Shard } from '../redis/shards.js';
import type { Fields, FlatFields } from '../subscriptions/subscription-fields.js';
import type { Entry } from './entries.js';
import { decodeProgress } from './health-fields.js';
import type { Tally } from './minutes.js';

/** A delivery that a turn has taken from its lane. */
export interface Taken {
  entry: Entry;
  position: number;
  bytes: number;
  progress: Progress;
}

/** What Redis tells a turn about one of its lanes. */
export interface LaneUpdate {
  id: string;
  /** Fields of the subscription: on claiming, and after each change. */
  fields: Fields | undefined;
  /** Of a light lane: its state, which the report gives back, and the version of the fields that Redis left out. */
  light?: { state: string; version: string | undefined };
  taken: Taken[];
  /** When there is more to take; Infinity when nothing waits. */
  moreAt: number;
  /** How many of the lane's deliveries have failed before. */
  retrying: number;
}

/** What a turn tells Redis about one of its lanes. Lists that would be empty are left out. */
export interface LaneReport {
  id: string;
  /** The version of the subscription that the report is based on. Health from an older one is ignored. */
  version: number;
  /** Delivered, or gone from the log. */
  finished?: Entry[];
  /** Those of `finished` that have progress on record. */
  hadProgress?: Entry[];
  expired?: number;
  retries?: [entry: Entry, progress: string, at: number][];
  failed?: [entry: Entry, tries: number][];
  /** The id of the latest of those, if the notice account is to hear of them. */
  lastFailed?: string;
  /** Taken and not sent. */
  returned?: Entry[];
  attempts?: string[];
  /** Totals by minute that the subscription's hash has no more room for. */
  minutes?: string[];
  fields?: Record<string, string | number>;
  /** `fields` changes when, or in which index, the lane is next due. */
  paceChanged?: boolean;
  /** `well` says that the latest request succeeded. */
  health?: { fields: FlatFields; failing: boolean; well: boolean };
  retriesDue?: number;
  deactivate?: DeactivationReason;
  notices?: [id: string, notice: string][];
  want: number;
  /** Retries that the turn has taken and not yet reported on. */
  retriesHeld?: number;
  /** Give the lane up if nothing is taken. */
  idle: boolean;
  /** With `idle`: no other turn may take the lane before then. */
  notBefore?: number;
  /** The state of a lane that came light and has not been reported on. */
  light?: string;
}

/** The turn that is given lanes. */
export interface Host {
  turn: string;
  worker: string;
  /** Take for one request a lane, not for a full window. */
  narrow: boolean;
}

export interface Claim {
  /** The time that the job was added for. */
  wakeAt: number;
  prompt: boolean;
  slow: boolean;
}

/** What came of a script that may give lanes to a turn. */
export interface Handed<Refusal> {
  result: 'done' | Refusal;
  lanes: LaneUpdate[];
}

interface RawUpdate {
  id: string;
  taken?: string;
  moreAt?: number;
  retrying?: number;
}

export interface RawUpdates {
  lanes?: RawUpdate[];
  /** Ids and states of light lanes, in turn. */
  light?: string[];
  /** By lane, the values of the fields that `names` lists. False for one that is not set. */
  values?: Record<string, (string | false)[]>;
  names?: string[];
}

function decodeTaken(text: string): Taken {
  const space = text.indexOf(' ');
  const entry = space < 0 ? text : text.slice(0, space);
  const colon = entry.indexOf(':');
  const progress = decodeProgress(space < 0 ? undefined : text.slice(space + 1));
  return { entry, position: Number(entry.slice(0, colon)), bytes: Number(entry.slice(colon + 1)), progress };
}

function decodeFields({ names = [], values }: RawUpdates, id: string): Fields | undefined {
  const own = values?.[id];
  if (!own) return undefined;
  const fields: Fields = {};
  for (let i = 0; i < own.length; i++) if (own[i] !== false) fields[names[i] as string] = own[i] as string;
  return fields;
}

function decodeUpdates(raw: RawUpdates): LaneUpdate[] {
  const updates: LaneUpdate[] = asList(raw.lanes).map(({ id, taken, moreAt = Infinity, retrying = 0 }) => ({
    id,
    fields: decodeFields(raw, id),
    taken: taken ? taken.split(',').map(decodeTaken) : [],
    moreAt,
    retrying,
  }));
  const pairs = asList(raw.light);
  for (let i = 0; i < pairs.length; i += 2) {
    const [id, state] = [pairs[i] as string, pairs[i + 1] as string];
    const [mark = '', entry = ''] = state.split(' ');
    const light = { state, version: mark.split(':')[1] };
    updates.push({
      id,
      fields: decodeFields(raw, id),
      taken: [decodeTaken(entry)],
      moreAt: Infinity,
      retrying: 0,
      light,
    });
  }
  return updates;
}

export function decodeHanded<Refusal>(reply: RawUpdates & { refusal?: Refusal }): Handed<Refusal> {
  return { result: reply.refusal ?? 'done', lanes: decodeUpdates(reply) };
}

/** For a light lane whose entry was delivered with nothing else to tell. Lua pays for each table that it decodes. */
function successOf(report: LaneReport, worker: string): unknown[] | undefined {
  const { light, version, finished, attempts, fields, minutes } = report;
  if (!light || !finished || !attempts || !fields || report.health || report.paceChanged) return undefined;
  return [
    light,
    `${worker}:${version}`,
    attempts[0],
    `${fields.last_success_at}`,
    fields.recent_minutes,
    minutes ?? false,
  ];
}

/** As text, since Lua is slow to print a number. */
function flatText(fields: Record<string, string | number>): FlatFields {
  const flat: FlatFields = [];
  for (const name in fields) flat.push(name, String(fields[name]));
  return flat;
}

function encodeReports(all: LaneReport[], worker: string): object {
  const [reports, delivered, successes]: [object[], string[], unknown[]] = [[], [], []];
  for (const report of all) {
    const success = successOf(report, worker);
    if (success) {
      delivered.push(report.id);
      successes.push(...success);
    } else reports.push({ ...report, fields: report.fields && flatText(report.fields) });
  }
  return { reports, delivered, successes };
}

/** A turn is one run of a BullMQ job. It holds some of a shard's lanes for as long as the job holds its lock. */
export class Turns {
  constructor(private readonly shard: Shard) {}

  /** Claims lanes that are due, and takes their first deliveries. With a lease, that opens the turn. */
  async claim(host: Host, claim: Claim, lease?: Lease): Promise<Handed<'lost'>> {
    return decodeHanded(await this.shard.run('lanes/claim', { host, lease: JSON.stringify(lease), ...claim }));
  }

  /**
   * Settles results and takes more. A lane that gets no update has been released. Steps count from 1 and each is
   * applied once: `repeated` says that this one had been, so what it took is unknown. `lost` says that the turn's lanes
   * were given to others.
   */
  async exchange(
    { turn, worker }: Host,
    step: number,
    reports: LaneReport[],
    tally?: Tally,
  ): Promise<LaneUpdate[] | 'repeated' | 'lost'> {
    type Reply = RawUpdates & { refusal?: 'repeated' | 'lost' };
    const reply = await this.shard.run<Reply>('lanes/exchange', {
      turn,
      step,
      tally,
      ...encodeReports(reports, worker),
    });
    return reply.refusal ?? decodeUpdates(reply);
  }

  /** The lanes that Redis has the turn holding. */
  async lanesOf(turn: string): Promise<string[]> {
    return (await this.shard.redis.hkeys(this.shard.keys.key('turn', turn))).filter((field) => field !== 'step');
  }

  /** Closes a turn and frees the lanes that it still holds. What it had taken waits again, with no attempt counted. */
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
