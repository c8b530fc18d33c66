import { randomBytes } from 'node:crypto';
import { lstatSync, renameSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CommandError, onInterrupt } from '../failure.js';

/** An existing file may be the only backup, so it is never overwritten. */
function requireFree(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) throw new CommandError(`${path} exists. Name a new file.`);
}

function inPlainWords(error: NodeJS.ErrnoException, path: string): Error {
  if (!/^(open|write|writev|fsync|close|rename)$/.test(error.syscall ?? '')) return error;
  if (error.code === 'ENOSPC' || error.code === 'EDQUOT')
    return new CommandError(`${path} does not fit: its disk is full. Free some space or name another place.`);
  return new CommandError(`${path} cannot be ${error.syscall === 'open' ? 'created' : 'written'} (${error.code}).`);
}

/** The file appears only when it is whole and on disk, so a failure leaves nothing that looks like a backup. */
export async function writeNewFile(path: string, content: AsyncIterable<string>): Promise<void> {
  requireFree(path);
  const draft = join(dirname(path), `hooklane-${randomBytes(4).toString('hex')}.partial`);
  const discard = (): void => rmSync(draft, { force: true });
  const forget = onInterrupt(discard);
  try {
    await pipeline(content, (await open(draft, 'wx', 0o600)).createWriteStream({ flush: true }));
    requireFree(path);
    renameSync(draft, path);
  } catch (error) {
    throw inPlainWords(error as Error, path);
  } finally {
    forget();
    discard();
  }
}
