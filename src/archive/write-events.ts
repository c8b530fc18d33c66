import type { StoredEvent } from '../domain/event.js';
import type { Session, Value } from './database.js';
import { EVENTS, KEPT, LOOKUP, termsOf } from './rows.js';
import type { ArchiveState } from './state.js';

/** The events come in order, each with its row. Those that were written before are passed over. */
export async function writeEvents(
  session: Session,
  state: ArchiveState,
  events: StoredEvent[],
  rows: Value[][],
): Promise<void> {
  // Looking for conflicts slows PostgreSQL, and there can be some only when a batch comes again.
  const onConflict = events.some(({ position }) => position <= state.through) ? 'DO NOTHING' : undefined;
  // What is past retention and still in Redis may be owed, so it joins the kept events until that is known.
  const late = events.filter(({ position }) => position <= state.expired).length;
  const kept = await session.insert(KEPT, rows.slice(0, late), onConflict);
  const live = await session.insert(EVENTS, rows.slice(late), onConflict);
  const entries = events.slice(late).flatMap((event) => termsOf(event).map((term) => [term, event.position]));
  await session.insert(LOOKUP, entries, onConflict);
  const through = Math.max(state.through, events.at(-1)?.position ?? 0);
  await session.run('UPDATE hooklane_state SET through = $1, events = events + $2', through, kept + live);
}
