import { writeFileSync } from 'node:fs';
import t from 'tap';
import { readEnvFile } from '../../dist/src/settings/settings.js';

const path = `${t.testdir()}/.env`;

function readAsFile(content, overrides) {
  writeFileSync(path, content);
  return readEnvFile(path, overrides);
}

t.test('a .env is read however it was saved', async (t) => {
  const clean = 'WEBHOOK_PORT=80\nWEBHOOK_SOURCE=Zoë\n';
  for (const [form, content] of Object.entries({
    'a byte-order mark': `\ufeff${clean}`,
    CRLF: clean.replaceAll('\n', '\r\n'),
    'no last newline': clean.trim(),
    'UTF-16': Buffer.from(`\ufeff${clean.replaceAll('\n', '\r\n')}`, 'utf16le'),
    quotes: `WEBHOOK_PORT="80"\r\nWEBHOOK_SOURCE='Zoë'\r\n`,
    export: 'export WEBHOOK_PORT=80\n  export WEBHOOK_SOURCE="Zoë"',
    'spaces and comments': '# WEBHOOK_PORT=1\n\nWEBHOOK_PORT = 80 # http\nWEBHOOK_SOURCE="Zoë" # it\'s "hers"\n',
    'a comment in a code page': Buffer.concat([Buffer.from('# für\n', 'latin1'), Buffer.from(clean)]),
  })) {
    t.strictSame(readAsFile(content), { WEBHOOK_PORT: '80', WEBHOOK_SOURCE: 'Zoë' }, form);
  }
  t.strictSame(readEnvFile(`${path}.missing`), {});
});

t.test('a value keeps its #, %, $ and backslashes', async (t) => {
  for (const [written, value = written] of [
    ['redis://:p#ss@host'],
    ['#first'],
    ['a#b # a comment', 'a#b'],
    [' # only a comment', ''],
    ['"a # b"', 'a # b'],
    ['100%$HOME$$=='],
    ["it's"],
    ['C:\\new\\redis'],
    ['"C:\\new\\redis"', 'C:\\new\\redis'],
    ['"one,\ntwo"', 'one,\ntwo'],
    [`'\${literal}'`, `\${literal}`],
  ]) {
    t.equal(readAsFile(`WEBHOOK_SOURCE=${written}\nWEBHOOK_Y=1\n`).WEBHOOK_SOURCE, value, written);
  }
});

t.test('a line that would be misread is named, without its value', async (t) => {
  for (const [line, cause] of [
    ['WEBHOOK_SOURCE="hidden', /not closed/],
    ['WEBHOOK_SOURCE=“hidden”', /typographic quotes/],
    [`WEBHOOK_SOURCE=\${hidden}`, /not expanded/],
    ['WEBHOOK_SOURCE hidden', /NAME=value/],
    ['set WEBHOOK_SOURCE=hidden', /NAME=value/],
    ['$env:WEBHOOK_SOURCE = "hidden"', /NAME=value/],
    ['WEBHOOK_SOURCE=hidden\xe9', /not valid UTF-8/],
  ]) {
    const content = Buffer.from(`# first\n${line}\n`, line.includes('\xe9') ? 'latin1' : 'utf8');
    t.throws(() => readAsFile(content), /\.env, line 2: WEBHOOK_SOURCE (?!.*hidden)/, line);
    t.throws(() => readAsFile(content), cause);
    t.doesNotThrow(() => readAsFile(content, { WEBHOOK_SOURCE: 'from the environment' }));
  }
  t.equal(
    readAsFile(`WEBHOOK_OF_MY_APP=\${X}\nstray text\nWEBHOOK_PORT\nWEBHOOK_SOURCE=1`).WEBHOOK_SOURCE,
    '1',
    "other programs' lines are left alone",
  );
});
