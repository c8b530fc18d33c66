// Compiles the service into dist/ and puts beside it the files that it reads at run time.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

// Types are checked by `npm run typecheck`; leaving that out keeps the first start quick.
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: 'inherit' });
cpSync('src/store/lua', 'dist/src/store/lua', { recursive: true });

writeFileSync('dist/.built', '');
