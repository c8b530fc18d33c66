import type { StoredAttempt } from '../domain/attempt.js';
import { type StoredEvent, timeOfPosition, type Viewer } from '../domain/event.js';
import type { ArchiveClaim, AttemptQuery, EventQuery } from '../domain/history.js';
import type { Database, Session } from './database.js';
import * as erasing from './erasure.js';
import * as expiry from './expiry.js';
import { type AttemptRange, AttemptReader } from './read-attempts.js';
import { EventReader } from './read-events.js';
import { EVENTS, eventRow, KEPT, LOOKUP, termsOf } from './rows.js';
import { type ArchiveState, adopt, checkedState, readState, relabel } from './state.js';
import { writeAttempts } from './write-attempts.js';

/** What goes with a batch. */
export interface WriteTerms {
  claim: ArchiveClaim;
  /** The archive's count of erasures, read before the batch was. */
  erasuresSeen: number;
  retentionMs: number;
}

/** What the reading thread can be asked. */
export function readingCalls(database: Database) {
  const state = (claim: ArchiveClaim): Promise<ArchiveState> => checkedState(database, claim, database);
  const events = async (claim: ArchiveClaim) => new EventReader(database, await state(claim));
  const attempts = async (claim: ArchiveClaim) => new AttemptReader(database, await state(claim));
  return {
    state,
    /** The state of whichever archive this is, if it is one. */
    peek: async () => ((await database.hasSchema()) ? readState(database) : undefined),
    isEmpty: async () =>
      (await database.rows('SELECT 1 FROM hooklane_state WHERE events > 0 OR EXISTS (SELECT 1 FROM hooklane_logs)'))
        .length === 0,
    sizeBytes: () => database.sizeBytes(),
    events: async (claim: ArchiveClaim, query: EventQuery) => (await events(claim)).search(query),
    eventsAt: async (claim: ArchiveClaim, positions: number[]) => (await events(claim)).at(positions),
    eventByOwnId: async (claim: ArchiveClaim, viewer: Viewer, id: string) => (await events(claim)).byOwnId(viewer, id),
    attempts: async (claim: ArchiveClaim, query: AttemptQuery) => (await attempts(claim)).search(query),
    countAttempts: async (claim: ArchiveClaim, range: AttemptRange) => (await attempts(claim)).count(range),
    nextToExpire: async (claim: ArchiveClaim, cutoff: number) =>
      expiry.nextToExpire(database, await state(claim), cutoff),
    keptAfter: (after: number) => expiry.keptAfter(database, after),
  };
}

/** What the writing thread can be asked. Each call can be repeated. */
export function writingCalls(database: Database) {
  const change = <T>(claim: ArchiveClaim, work: (session: Session, state: ArchiveState) => Promise<T>): Promise<T> =>
    database.transaction(async (session) => work(session, await checkedState(database, claim, session)));

  return {
    adopt: (storeId: string, through: number) => adopt(database, storeId, through),
    relabel: (storeId: string) => relabel(database, storeId),

    writeEvents({ claim, erasuresSeen, retentionMs }: WriteTerms, events: StoredEvent[]): Promise<void> {
      // Compressed before the transaction, which others wait for.
      const rows = events.map(eventRow);
      return change(claim, async (session, state) => {
        // What is past retention and still in Redis may be owed, so it joins the kept events until that is known.
        const late = events.filter(({ position }) => position <= state.expired).length;
        const live = events.slice(late);
        const times = live.map(({ position }) => timeOfPosition(position));
        await database.makeRoom(session, times, retentionMs);
        const written =
          (await session.insert(KEPT, rows.slice(0, late))) + (await session.insert(EVENTS, rows.slice(late)));
        const entries = live.flatMap((event) => termsOf(event).map((term) => [term, event.position]));
        await session.insert(LOOKUP, entries);

        const erasures = await erasing.erasuresSince(session, state, erasuresSeen);
        const erased = events.filter((event) => event.erased || erasures.some((it) => erasing.erasesEvent(it, event)));
        await erasing.erasePayloads(
          session,
          erased.map(({ position }) => position),
        );
        const through = Math.max(state.through, events.at(-1)?.position ?? 0);
        await session.run('UPDATE hooklane_state SET through = $1, events = events + $2', through, written);
        return erased.some((event) => !event.erased);
      }).then((wroteErased) => (wroteErased ? database.scrub() : undefined));
    },

    writeAttempts: ({ claim, erasuresSeen, retentionMs }: WriteTerms, attempts: StoredAttempt[]) =>
      change(claim, async (session, state) => {
        const erasures = await erasing.erasuresSince(session, state, erasuresSeen);
        const live = erasing.survivingAttempts(attempts, erasures).filter(({ time }) => isLive(time, state));
        const times = live.map(({ time }) => time);
        await database.makeRoom(session, times, retentionMs);
        return writeAttempts(session, live);
      }),

    /** For one payload or one response, tells whether the archive has it. */
    async erase(claim: ArchiveClaim, erasure: erasing.Erasure): Promise<boolean> {
      const found = await change(claim, async (session, state) => {
        await erasing.noteErasure(session, state, erasure);
        if (erasure.kind === 'response') {
          const attempt = await erasing.eraseResponse(session, erasure.subscriptionId, erasure.sequence);
          return attempt !== undefined && isLive(attempt.time, state);
        }
        if (erasure.kind !== 'payload') return true;
        await erasing.erasePayloads(session, [erasure.position]);
        return (await new EventReader(session, state).at([erasure.position])).events.length > 0;
      });
      if (erasure.kind === 'account') await erasing.erasePayloadsOf(database, erasure);
      if (erasure.kind === 'logs') await erasing.deleteLogs(database, erasure.subscriptionIds);
      await database.scrub();
      return found;
    },

    expire: (claim: ArchiveClaim, stretch: expiry.Stretch, owed: number[]) =>
      change(claim, (session, state) => expiry.expire(session, state, stretch, owed)),
    release: (claim: ArchiveClaim, positions: number[]) =>
      change(claim, (session) => expiry.release(session, positions)),
    /** After a clock that was far ahead has expired everything, lets what comes next be kept. */
    async rewind(claim: ArchiveClaim): Promise<void> {
      while (!(await database.purge()));
      await change(claim, (session) => session.run('UPDATE hooklane_state SET expired = 0'));
    },
    purge: () => database.purge(),
  };
}

function isLive(time: number, { expired }: ArchiveState): boolean {
  return time > timeOfPosition(expired);
}

export type ReadingCalls = ReturnType<typeof readingCalls>;
export type WritingCalls = ReturnType<typeof writingCalls>;
