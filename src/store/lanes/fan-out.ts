import type { Shard } from '../redis/shards.js';
import type { FanoutCursor } from '../subscriptions/routes.js';
import type { Entry } from './entries.js';
import { decodeHanded, type Handed, type Host } from './turns.js';

export interface FanoutStep {
  from: FanoutCursor;
  to: FanoutCursor;
  /** When given, the step is refused if the routes have changed since. */
  routesVersion: string | undefined;
  /** No lane comes twice. */
  appends: [lane: string, entries: Entry[]][];
  /**
   * The lanes then have all their events up to `through`, which is ahead of the cursor. That may rest on the step that
   * this one `follows`, so it is refused if a failover has undone that.
   */
  ahead?: { through: string; step: string; follows: string | undefined };
  /** The lanes then wait in Redis for whichever worker is free, behind those of other steps. */
  isWide?: boolean;
  /** The open turn that is given the lanes that are free. */
  host?: Host;
}

export type StepResult = 'done' | 'cursor_moved' | 'routes_changed';

function encodeCursor({ position, partial }: FanoutCursor): { cursor: string; partial: string } {
  return { cursor: String(position), partial: partial ? `${partial.through} ${partial.lane}` : '' };
}

/** Appends to the lanes and moves the cursor in one step, unless the cursor or the routes have changed. */
export async function commitStep(
  shard: Shard,
  { from, to, appends, ...rest }: FanoutStep,
): Promise<Handed<StepResult>> {
  const lanes = appends.map(([lane]) => lane);
  const entries = appends.map(([, entries]) => entries.join());
  const input = { from: encodeCursor(from), to: encodeCursor(to), lanes, entries, ...rest };
  return decodeHanded(await shard.run('lanes/fan-out', input));
}
