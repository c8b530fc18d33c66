import { existsSync, realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { shellWord } from '../../src/domain/shell.js';

const BIN = fileURLToPath(new URL('../../../bin/hooklane.cjs', import.meta.url));

/** Whether a new terminal finds this very file by that name. What npm and npx add to PATH does not last. */
function isOnPath(name: string, file: string): boolean {
  const found = (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .map((folder) => join(folder, name))
    .find(existsSync);
  return found !== undefined && realpathSync(found) === realpathSync(file);
}

/** The shell words that run this copy of Hooklane from any folder. Never `npx`, which could fetch another. */
export function invocation(): string {
  if (isOnPath('hooklane', BIN)) return 'hooklane';
  return `${isOnPath('node', process.execPath) ? 'node' : shellWord(process.execPath)} ${shellWord(BIN)}`;
}
