import { type AttemptRun, attemptsIn } from '../domain/attempt-record.js';
import { timeOfPosition, type Viewer } from '../domain/event.js';
import type { ArchiveClaim, AttemptQuery, EventQuery } from '../domain/history.js';
import type { Database, Session } from './database.js';
import * as erasing from './erasure.js';
import * as expiry from './expiry.js';
import { type PackedEvents, packEvents, unpackEvents } from './packed-events.js';
import { type AttemptRange, AttemptReader } from './read-attempts.js';
import { EventReader } from './read-events.js';
import { eventRow } from './rows.js';
import { type ArchiveState, adopt, checkedState, readState, relabel } from './state.js';
import { writeAttempts } from './write-attempts.js';
import { writeEvents } from './write-events.js';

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
    async events(claim: ArchiveClaim, query: EventQuery) {
      return { packed: packEvents(await (await events(claim)).search(query)) };
    },
    async eventsAt(claim: ArchiveClaim, positions: number[]) {
      const answer = await (await events(claim)).at(positions);
      return { packed: packEvents(answer.events), rest: answer.rest };
    },
    async eventByOwnId(claim: ArchiveClaim, viewer: Viewer, ownId: string) {
      const event = await (await events(claim)).byOwnId(viewer, ownId);
      return { packed: packEvents(event ? [event] : []) };
    },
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

    async writeEvents({ claim, erasuresSeen, retentionMs }: WriteTerms, ...packed: PackedEvents[]): Promise<void> {
      const events = packed.flatMap(unpackEvents);
      // Compressed before the transaction, which others wait for.
      const rows = events.map(eventRow);
      const hasErased = await change(claim, async (session, state) => {
        const times = events
          .filter(({ position }) => position > state.expired)
          .map(({ position }) => timeOfPosition(position));
        await database.makeRoom(session, times, retentionMs);
        await writeEvents(session, state, events, rows);
        return erasing.eraseFromBatch(session, events, await erasing.erasuresSince(session, state, erasuresSeen));
      });
      if (hasErased) await database.scrub();
    },

    writeAttempts: ({ claim, erasuresSeen, retentionMs }: WriteTerms, runs: AttemptRun[]) =>
      change(claim, async (session, state) => {
        const erasures = await erasing.erasuresSince(session, state, erasuresSeen);
        const live = erasing
          .survivingAttempts(runs.flatMap(attemptsIn), erasures)
          .filter(({ time }) => isLive(time, state));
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
