/** Types with this prefix are Hooklane's own notices. */
export const RESERVED_PREFIX = 'hooklane.';

export interface NewEvent {
  type: string;
  /** The producer's own bytes. */
  payload: Buffer;
  /** The `user_id`s that may see the event; every account may when absent. */
  audience?: string[] | undefined;
  traceparent?: string | undefined;
  /** A subscription that has channels gets only the events that share one. */
  channels?: string[] | undefined;
  /** The producer's own id for an event that is addressed to one account, by which that account's can be found. */
  ownId?: string | undefined;
  /** The payload is a JSON string whose text, which need not be JSON, is what the raw format sends. */
  isText?: boolean | undefined;
}

/** What tells whose an event is, filters aside. */
export interface EventHead extends Pick<NewEvent, 'type' | 'audience' | 'channels'> {
  /** The place in the log: the time of acceptance in ms, times 1000, plus a counter. */
  position: number;
  /** The length of the payload. */
  bytes: number;
}

export interface StoredEvent extends NewEvent, EventHead {
  id: string;
  /** Counts the events of the log without gaps, so that two of them tell how many lie between. */
  serial: number;
  md5: string;
  /** Its payload was erased and reads `null`. It is never sent again. */
  erased?: boolean | undefined;
}

export interface Viewer {
  userId: string;
  /** Events addressed to this `user_id` up to here were for an account that has been erased. */
  erasedThrough: number;
}

export const END_OF_LOG = Number.MAX_SAFE_INTEGER;

/** A store's own letters end its event ids, so that a receiver of two installations never sees one id twice. */
export function eventId(position: number, storeId: string): string {
  return `evt_${position}${storeId}`;
}

/** The position in an event id, whichever store it is of. */
export function positionOfId(id: string): number | undefined {
  const position = Number(/^evt_([1-9]\d{0,15})[a-z]*$/.exec(id)?.[1]);
  return Number.isSafeInteger(position) ? position : undefined;
}

export function timeOfPosition(position: number): number {
  return Math.floor(position / 1000);
}

/** The last position before the given time. */
export function positionBefore(ms: number): number {
  return Math.min(Math.max(ms * 1000 - 1, 0), END_OF_LOG);
}

export function maySee(viewer: Viewer, event: EventHead): boolean {
  return !event.audience || (event.position > viewer.erasedThrough && event.audience.includes(viewer.userId));
}

const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}$/;

/** W3C Trace Context says to ignore a malformed header, not to refuse the request. */
export function validTraceparent(header: unknown): string | undefined {
  return typeof header === 'string' && TRACEPARENT.test(header) ? header : undefined;
}
