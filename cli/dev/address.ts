import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const addressPath = (dataDir: string): string => join(dataDir, 'dev.json');

/** Tells the other commands where this `hooklane dev` listens, and so where its tokens may be sent. */
export function recordDevUrl(dataDir: string, url: string): void {
  writeFileSync(addressPath(dataDir), JSON.stringify({ url, pid: process.pid }), { mode: 0o600 });
  process.once('exit', () => runningDevUrl(dataDir) === url && rmSync(addressPath(dataDir), { force: true }));
}

/** The URL of the `hooklane dev` that runs on this data folder, if one does. */
export function runningDevUrl(dataDir: string): string | undefined {
  try {
    const { url, pid } = JSON.parse(readFileSync(addressPath(dataDir), 'utf8'));
    // Signal 0 only asks whether the process is there. After a crash, its port may be someone else's.
    process.kill(pid, 0);
    return url;
  } catch {
    return undefined;
  }
}
