import type { StoredAttempt } from './attempt.js';
import { Problem } from './errors.js';
import type { StoredEvent, Viewer } from './event.js';

export interface EventQuery {
  /** Positions: `after` is exclusive, `through` inclusive. */
  after: number;
  through?: number | undefined;
  count: number;
  newestFirst?: boolean | undefined;
  /** Only what this account may see, found without reading the events of others. */
  viewer?: Viewer | undefined;
  /** Only types that match one of these. */
  patterns?: string[] | undefined;
  channel?: string | undefined;
}

export interface AttemptQuery {
  subscriptionId: string;
  /** The subscription's account, which tells where its recent attempts lie. */
  userId: string;
  count: number;
  /** Sequences, both exclusive. */
  after?: number | undefined;
  before?: number | undefined;
  oldestFirst?: boolean | undefined;
  /** Only those of this event, found without reading the others. */
  eventId?: string | undefined;
  succeeded?: boolean | undefined;
  /** Times in ms, both inclusive. */
  since?: number | undefined;
  until?: number | undefined;
}

export type AttemptLog = Pick<AttemptQuery, 'subscriptionId' | 'userId'>;

/**
 * Events and attempts, wherever they lie. Redis and the archive each answer for their part, and one more
 * implementation joins the two. A store that cannot be read throws: what is missing from an answer does not exist.
 */
export interface History {
  /** In order. Large payloads may cut the result short; only an empty one means the end. */
  events(query: EventQuery): Promise<StoredEvent[]>;
  /** Those of the events that exist, a few megabytes at a time. */
  eventsAt(positions: number[]): AsyncIterable<StoredEvent[]>;
  /** The account's newest event with that `ownId`. */
  eventByOwnId(viewer: Viewer, ownId: string): Promise<StoredEvent | undefined>;
  /** Newest first unless asked otherwise. Fewer than `count` means the end. */
  attempts(query: AttemptQuery): Promise<StoredAttempt[]>;
  /** Attempts by outcome between two times in ms, both inclusive. */
  countAttempts(log: AttemptLog, since: number, until: number): Promise<Record<StoredAttempt['outcome'], number>>;
  /** False when there is no such event. */
  erasePayload(position: number): Promise<boolean>;
  /** Erases the payloads that are addressed to this account alone. */
  erasePayloadsOf(viewer: Viewer): Promise<void>;
  /** False when there is no such attempt. */
  eraseResponse(log: AttemptLog, sequence: number): Promise<boolean>;
}

export type ArchiveAddress = { kind: 'sqlite'; path: string } | { kind: 'postgres'; url: string };

/** What a store records of its archive. Every call checks it, so a wrong or older archive never answers. */
export interface ArchiveClaim {
  id: string;
  /** The boundary: events up to this position are the archive's, later ones are in Redis. */
  through: number;
}

/** Callers of the API see only the message. `reason` is for the operator, and holds no password. */
export class ArchiveUnavailable extends Problem {
  constructor(
    readonly reason: string,
    /** It is the set-up that is wrong, so waiting will not help. */
    readonly isMismatch = false,
  ) {
    super(503, 'archive_unavailable', 'Older history cannot be reached just now. Retry in a moment.', 5);
  }
}

export function isArchiveUnavailable(error: unknown): error is ArchiveUnavailable {
  return error instanceof ArchiveUnavailable;
}
