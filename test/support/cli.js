import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { terminal } from '../../dist/cli/output/terminal.js';
import { run } from '../../dist/cli/program.js';
import { runCommand } from './hooklane.js';
import { until } from './wait.js';

const folders = [];
// After every teardown, so that no process is still writing there.
process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'hooklane-cli-')));
  return folders.at(-1);
}

const emptyFolder = scratchFolder();

/** Adds `printed(pattern)`, which waits until the output matches and returns the match. */
function watched(command) {
  command.printed = async (pattern) => {
    let ended = false;
    command.exited.then(() => {
      ended = true;
    });
    await until(() => ended || pattern.test(command.output()), { timeout: 60_000, label: String(pattern) });
    const match = pattern.exec(command.output());
    if (!match) throw new Error(`The command ended without printing ${pattern}:\n${command.output()}`);
    return match;
  };
  return command;
}

/** Starts `hooklane <args>` in a folder without settings, unless `cwd` names another. */
export function startCli(t, args, { env = {}, cwd = emptyFolder, bin } = {}) {
  return watched(runCommand(t, args, env, { cwd, bin }));
}

/** Runs `hooklane <args>` to its end, with `input` on standard input. */
export async function cli(t, args, { input, ...options } = {}) {
  const command = startCli(t, args, options);
  command.child.stdin.on('error', () => {}).end(input);
  const code = await command.exited;
  return { code, stdout: command.stdout, stderr: command.stderr, json: () => JSON.parse(command.stdout) };
}

let lastRunHere = Promise.resolve();

/** As `cli`, inside this process and so at a fraction of the cost. Such runs take turns, since each borrows its environment and folder. */
export function cliHere(args, { env = {}, cwd = emptyFolder, input = '' } = {}) {
  const result = lastRunHere.then(async () => {
    const before = { env: process.env, cwd: process.cwd(), streams: Object.getOwnPropertyDescriptors(terminal) };
    const [out, err] = [new PassThrough(), new PassThrough()];
    const texts = Promise.all([text(out), text(err)]);
    const inherited = Object.entries(process.env).filter(([name]) => !/^(WEBHOOK|HOOKLANE)_/.test(name));
    process.env = { ...Object.fromEntries(inherited), ...env };
    process.chdir(cwd);
    Object.defineProperty(Object.assign(terminal, { out, err }), 'in', { value: Readable.from([Buffer.from(input)]) });
    const code = await run(args);
    Object.defineProperties(terminal, before.streams);
    process.chdir(before.cwd);
    process.env = before.env;
    for (const stream of [out, err]) if (!stream.writableEnded) stream.end();
    const [stdout, stderr] = await texts;
    return { code, stdout, stderr, json: () => JSON.parse(stdout) };
  });
  lastRunHere = result.catch(() => {});
  return result;
}

/** Runs lines in bash as a new terminal would: in another folder, and with none of Hooklane's variables. */
export function paste(t, lines, env = {}) {
  const child = spawn('bash', ['-c', lines], { cwd: emptyFolder, env: { PATH: process.env.PATH, ...env } });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (chunk) => {
      output += chunk;
    });
  }
  const exited = once(child, 'close').then(([code]) => code);
  t.teardown(() => child.kill() && exited);
  return watched({ output: () => output, exited });
}

/** Starts `hooklane dev` on a free port, and picks out the two blocks of lines that its banner says to paste. */
export async function startDev(t, { env, ...options }) {
  let dev;
  // Stopped gently, so that it takes its Redis along. Teardowns run in no promised order, so it has only this one.
  t.teardown(() => dev.kill('SIGTERM'));
  dev = startCli({ teardown() {} }, ['dev'], { ...options, env: { WEBHOOK_PORT: '0', ...env } });
  await dev.printed(/Ctrl-C stops Hooklane/);
  const [listenLine, curlLines] = dev.stdout.match(/(?:^ {4}.*\n)+/gm);
  return Object.assign(dev, { url: /running at (http:[^\s,]+)/.exec(dev.stdout)[1], listenLine, curlLines });
}

/** Pastes the banner's first block, and waits until the receiver listens. */
export async function pasteListen(t, dev) {
  const receiver = paste(t, `exec ${dev.listenLine}`);
  await receiver.printed(/Listening for deliveries/);
  return receiver;
}

/** Pastes the banner's second block, and returns what the receiver prints about the event that it triggers. */
export async function pasteCurl(t, dev, receiver, env) {
  const terminal = paste(t, dev.curlLines, env);
  const [, id] = await terminal.printed(/"id":"(evt_\w+)"/);
  await terminal.exited;
  return (await receiver.printed(new RegExp(`.*${id}.*\\n.*\\n`)))[0];
}
