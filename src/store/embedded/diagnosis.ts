// Finds out why the embedded Redis ended or lost data, and words it with the cure.
import { readFile, statfs } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { shellWord } from '../../domain/shell.js';
import type { RedisBinary } from './binary.js';

export const LOG = 'redis.log';
const AOF_FOLDER = 'appendonlydir';
const MANIFEST = 'appendonly.aof.manifest';
/** Redis takes back the write that did not fit, so a full disk can have the room of a large batch left. */
const FULL_DISK_BYTES = 16 * 1024 * 1024;
const LINE_START = /^\d+:\w .{20,24} # /;
const ROUTINE = /^\d+:\w .{20,24} ([*.-] |# (WARNING|Server initialized|oO0|Redis version|Configuration l))/;

/** What a Redis left behind in its folder. */
export interface Traces {
  folder: string;
  log: string;
  /** Lists the append-only files, oldest first. */
  manifest: string;
  freeBytes: number;
}

export async function tracesIn(folder: string): Promise<Traces> {
  const log = await readFile(join(folder, LOG), 'utf8').catch(() => '');
  const manifest = await readFile(join(folder, AOF_FOLDER, MANIFEST), 'utf8').catch(() => '');
  const freeBytes = await statfs(folder).then(
    ({ bavail, bsize }) => bavail * bsize,
    () => Infinity,
  );
  return { folder, log, manifest, freeBytes };
}

/** The log's last lines, without routine notices, advice on tuning and each line's pid and time. */
function complaintsIn(log: string): string {
  const lines = log.split('\n').filter((line) => !ROUTINE.test(line));
  const complaints = lines.map((line) => line.replace(LINE_START, '').trim()).filter(Boolean);
  return complaints.slice(-3).join(' ');
}

/**
 * Given the manifest, the checker of Valkey 9.1 takes a sound base file for damaged. Only the newest file can be cut
 * without leaving a gap, so for any other it gets the manifest, and refuses.
 */
function fileToRepair({ log, manifest }: Traces): string {
  const newest = manifest.match(/\S+\.incr\.aof/g)?.at(-1);
  return newest && log.includes(`reading the append only file ${newest}`) ? newest : MANIFEST;
}

/** The checker comes with the server, and an unpacked one needs the same libraries. */
function repairCommand(traces: Traces, { command, env }: RedisBinary): string {
  const checker = join(dirname(command), basename(command).replace(/server$/, 'check-aof'));
  const libraries = env.LD_LIBRARY_PATH ? `LD_LIBRARY_PATH=${shellWord(env.LD_LIBRARY_PATH)} ` : '';
  return `${libraries}${shellWord(checker)} --fix ${shellWord(join(traces.folder, AOF_FOLDER, fileToRepair(traces)))}`;
}

/** Why Redis ended. With `binary`, a damaged file gets the command that repairs it. */
export function causeOfEnd(traces: Traces, binary?: RedisBinary): string {
  const { folder, log, freeBytes } = traces;
  if (binary && /Bad file format reading the append only|Unexpected end of file reading the append only/.test(log)) {
    return (
      `its append-only file is damaged. Copy ${join(folder, AOF_FOLDER)} to a safe place. ` +
      `Then restore a backup, or drop all from the damage on with: ${repairCommand(traces, binary)}`
    );
  }
  // The log is on the same disk, so it may well lack the complaint.
  if (freeBytes < FULL_DISK_BYTES || /No space left on device|Disk quota exceeded/.test(log))
    return `the disk that holds ${folder} is full. Free some space there, or move WEBHOOK_DATA_DIR.`;
  return `${complaintsIn(log) || 'it exited without giving a reason'} (see ${join(folder, LOG)})`;
}

/** Redis loads a file that ends in the middle of a write, drops that end, and says so only in its own log. */
export function lossAtStart({ folder, log }: Traces): string | undefined {
  const [, file, offset] = /Truncating the AOF (\S+) at offset (\d+)/.exec(log) ?? [];
  if (!file) return undefined;
  return (
    `The embedded Redis's append-only file ${join(folder, AOF_FOLDER, basename(file))} was cut short, and is used up to byte ${offset}. ` +
    'After a crash or a full disk, only a write that was never confirmed is gone. ' +
    'If the file was copied or damaged, accepted events are missing: stop Hooklane and restore a backup.'
  );
}
