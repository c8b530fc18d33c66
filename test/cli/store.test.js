import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { writeNewFile } from '../../dist/cli/transfer/new-file.js';
import { cliHere, scratchFolder, startCli } from '../support/cli.js';
import { TOKENS } from '../support/client.js';
import { startInProcess, TEST_ENV } from '../support/hooklane.js';
import { until } from '../support/wait.js';

const archiveFolder = scratchFolder();
const hooklane = await startInProcess(t, {
  env: { WEBHOOK_ARCHIVE_URL: `sqlite:${join(archiveFolder, 'archive.db')}`, WEBHOOK_ARCHIVE_AFTER: '1s' },
});
const { redis, env } = hooklane;
await (await hooklane.account()).subscribe('unused', 'http://127.0.0.1:1/');
const event = await hooklane.trigger('paid', { name: 'Zoë 😀' });
await until(async () => (await hooklane.admin.get('/admin/status')).body.archive.events === 1);
const backup = (await cliHere(['export'], { env })).stdout;

let lastDatabase = 0;
const inEmptyDatabase = () => ({ ...TEST_ENV, WEBHOOK_REDIS_URL: `${redis.url}/${++lastDatabase}` });

t.test('status and doctor show the archive', async (t) => {
  const status = await cliHere(['status', '--url', hooklane.url, '--token', TOKENS.admin]);
  t.match(status.stdout, /^Archive +SQLite, 1 event, [\d.]+ MB, /m);
  t.match((await cliHere(['doctor'], { env })).stdout, /^ok +archive +SQLite in .* holds 1 events?/m);
});

t.test('a command that needs a store creates none, in a folder, a database or an archive', async (t) => {
  const cwd = scratchFolder();
  const inDatabase = { ...inEmptyDatabase(), WEBHOOK_ARCHIVE_URL: 'sqlite:new.db' };
  for (const args of [['export', 'backup.jsonl'], ['rekey'], ['resend'], ['forget-archive', '--yes']]) {
    const inFolder = await cliHere(args, { cwd, env: { WEBHOOK_DATA_DIR: 'typo' } });
    t.match(inFolder, { code: 1, stderr: /no store in .*typo.*WEBHOOK_DATA_DIR/ }, args[0]);
    t.match(await cliHere(args, { cwd, env: inDatabase }), { code: 1, stderr: /no store.*WEBHOOK_REDIS_URL/ }, args[0]);
  }
  const elsewhere = { ...env, WEBHOOK_ARCHIVE_URL: 'sqlite:typo.db' };
  t.match(await cliHere(['export', 'backup.jsonl'], { cwd, env: elsewhere }), { code: 1, stderr: /archive/i });
  await cliHere(['doctor'], { cwd, env: inDatabase });
  t.same(readdirSync(cwd), []);
  t.notMatch(await redis.client.info('keyspace'), `db${lastDatabase}:`);
});

t.test('a backup is imported as people keep it, with what was archived', async (t) => {
  const fromPowerShell = Buffer.from(`\ufeff${backup.replaceAll('\n', '\r\n')}`, 'utf16le');
  for (const input of [gzipSync(backup), fromPowerShell, gzipSync(fromPowerShell), `\ufeff${backup}`]) {
    const env = inEmptyDatabase();
    t.match(await cliHere(['import'], { env, input }), { code: 0, stderr: /1 subscriptions.* 1 events/ });
    t.match((await cliHere(['export'], { env })).stdout, new RegExp(`${event.md5}.*Zoë 😀`));
  }
});

t.test('a changed or cut backup is refused with its line, and the cure is named', async (t) => {
  const env = inEmptyDatabase();
  const line = backup.split('\n').findIndex((text) => text.includes('Zoë')) + 1;
  for (const input of [backup.replace('Zoë', 'Zo├½'), Buffer.from(backup, 'latin1')])
    t.match(await cliHere(['import'], { env, input }), { code: 1, stderr: new RegExp(`ine ${line}\\b`) });
  t.match(await cliHere(['import'], { env, input: gzipSync(backup).subarray(0, -20) }), {
    code: 1,
    stderr: /cannot be read/,
  });

  const another = (await cliHere(['export'], { env: hooklane.env })).stdout;
  t.match(await cliHere(['import'], { env, input: another }), {
    code: 1,
    stderr: /cut short.*Finish it.*empty this Redis/,
  });
  t.match(await cliHere(['import'], { env, input: backup }), { code: 0 });
});

t.test('an export that fails leaves nothing behind, and none replaces a file', async (t) => {
  const cwd = scratchFolder();
  async function* untilDiskIsFull() {
    yield 'a line\n';
    throw Object.assign(new Error('ENOSPC'), { code: 'ENOSPC', syscall: 'write' });
  }
  await t.rejects(
    writeNewFile(join(cwd, 'backup.jsonl'), untilDiskIsFull()),
    /backup\.jsonl does not fit: its disk is full/,
  );
  t.same(readdirSync(cwd), []);

  t.match(await cliHere(['export', 'backup.jsonl'], { cwd, env }), { code: 0 });
  t.same(readdirSync(cwd), ['backup.jsonl']);
  writeFileSync(join(cwd, 'backup.jsonl'), 'precious');
  t.match(await cliHere(['export', 'backup.jsonl'], { cwd, env }), { code: 1, stderr: /exists/ });
  t.equal(readFileSync(join(cwd, 'backup.jsonl'), 'utf8'), 'precious');
});

t.test('an export whose reader has gone is no success', async (t) => {
  const command = startCli(t, ['export'], { env });
  command.child.stdout.destroy();
  t.equal(await command.exited, 1);
  t.match(command.stderr, /incomplete/);
});

t.test('after rekey the new key alone reads all, the archive too', async (t) => {
  await hooklane.stop();
  const key = Buffer.alloc(32, 9).toString('base64');
  const both = { ...env, WEBHOOK_ENCRYPTION_KEY: `${key},${env.WEBHOOK_ENCRYPTION_KEY}` };
  t.match(await cliHere(['rekey'], { env: both }), { code: 0, stdout: /Sealed 1 / });
  t.match(await cliHere(['export'], { env: { ...env, WEBHOOK_ENCRYPTION_KEY: key } }), { code: 0, stdout: 'Zoë' });
});
