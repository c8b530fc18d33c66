import { execFile } from 'node:child_process';
import { copyFileSync, cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import { pasteCurl, pasteListen, scratchFolder, startDev } from '../support/cli.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const NOT_SOURCE = /^(\.git|\.tap|\.env|\.hooklane|node_modules|dist)$/;
// What `npm run` and tap add would point npm and Node back at the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_OPTIONS|GIT_)/.test(name),
  ),
);

async function run(cwd, command, ...args) {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Packing builds, so it is done in a copy, which leaves the checkout's own dist alone. */
function copyOfSource() {
  const copy = scratchFolder();
  cpSync(CHECKOUT, copy, { recursive: true, filter: (path) => !NOT_SOURCE.test(relative(CHECKOUT, path)) });
  return copy;
}

async function tarball() {
  const copy = copyOfSource();
  symlinkSync(join(CHECKOUT, 'node_modules'), join(copy, 'node_modules'));
  await run(copy, 'npm', 'pack');
  return join(
    copy,
    readdirSync(copy).find((name) => name.endsWith('.tgz')),
  );
}

async function gitUrl() {
  const copy = copyOfSource();
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'].flatMap((c) => ['-c', c]);
  for (const args of [['init'], ['add', '.'], ['commit', '--no-verify', '-m', 'Source']])
    await run(copy, 'git', ...settings, ...args);
  return `git+${pathToFileURL(copy)}`;
}

t.jobs = 2;
for (const [origin, makeSpec] of [
  ['npm pack', tarball],
  ['a git URL', gitUrl],
]) {
  t.test(`installed from ${origin}`, async (t) => {
    // The banner has to quote this path for the shell.
    const app = join(scratchFolder(), "someone's app");
    mkdirSync(app);
    writeFileSync(join(app, 'package.json'), '{"name":"app","private":true}');
    await run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', await makeSpec());

    await t.test('hooklane dev delivers an event, and serves the console and the docs', async (t) => {
      const dev = await startDev(t, { cwd: app, bin: join(app, 'node_modules/.bin/hooklane') });
      t.match(dev.listenLine, 'app/node_modules/hooklane/bin/');
      t.match(await pasteCurl(t, dev, await pasteListen(t, dev)), 'signature verified');

      const page = await fetch(`${dev.url}/console`);
      const [, script] = /<script[^>]* src="([^"]+)"/.exec(await page.text());
      const bundle = await fetch(new URL(script, page.url));
      t.match([bundle.status, bundle.headers.get('content-type')], [200, /javascript/]);
      t.match(await (await fetch(`${dev.url}/docs`)).text(), 'swagger-ui');
    });

    await t.test('its exports load, and a TypeScript consumer type-checks', async (t) => {
      const listExports = "console.log(Object.keys(await import('hooklane')).join())";
      t.equal(await run(app, process.execPath, '--input-type=module', '-e', listExports), 'hooklane,startWorker\n');

      copyFileSync(new URL('consumer.mts', import.meta.url), join(app, 'consumer.mts'));
      const tools = join(CHECKOUT, 'node_modules');
      const options = '--noEmit --strict --skipLibCheck --module nodenext --target es2022 --types node'.split(' ');
      const args = [...options, '--typeRoots', join(tools, '@types'), 'consumer.mts'];
      await t.resolves(run(app, process.execPath, join(tools, 'typescript/bin/tsc'), ...args));
    });
  });
}
