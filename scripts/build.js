// Compiles the service into dist/ and puts beside it the files that it reads at run time.
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const require = createRequire(import.meta.url);
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });

// Types are checked by `npm run typecheck`; leaving that out keeps the first start quick.
const tsc = require.resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: 'inherit' });
cpSync('src/store', 'dist/src/store', { recursive: true, filter: (path) => !path.endsWith('.ts') });

buildSync({
  entryPoints: ['console/main.tsx', 'console/index.html', 'console/icon.svg'],
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/console',
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome123', 'firefox120', 'safari17.5'],
  banner: {
    js: `/*! Includes Preact.\n${readFileSync(require.resolve('preact/package.json').replace(/package\.json$/, 'LICENSE'))}*/`,
  },
});

writeFileSync('dist/.built', '');
