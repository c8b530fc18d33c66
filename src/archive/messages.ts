import type { ArchiveAddress } from '../domain/history.js';
import type { DatabaseOptions } from './database.js';

export interface ThreadSetup extends DatabaseOptions {
  address: ArchiveAddress;
}

export type Request = { id: number; name: string; args: unknown[] } | 'close';

export type Reply =
  | { id: number; result: unknown }
  | { id: number; reason: string; isMismatch: boolean }
  /** Sent now and then while there are calls, to show that no call into SQLite has the thread stuck. */
  | 'pulse';

export const PULSE_MS = 250;

/** The buffers among a call's arguments or a result's fields, which change threads without a copy. */
export function buffersIn(holder: unknown): ArrayBuffer[] {
  return Object.values(holder ?? {}).filter((value) => value instanceof ArrayBuffer);
}
