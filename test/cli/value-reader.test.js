import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { fileInput } from '../../dist/cli/input.js';
import { ValueReader } from '../../dist/cli/trigger/values.js';
import { scratchFolder } from '../support/cli.js';

async function read(input, kind = 'objects') {
  const values = await Readable.from(new ValueReader(input)[kind]()).toArray();
  return values.map(({ bytes, line }) => [line, bytes.toString()]);
}

function inChunks(text, size) {
  const bytes = Buffer.from(text);
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
  return { name: 'f', chunks: Readable.from(chunks) };
}

const path = join(scratchFolder(), 'f');
function readFile(bytes) {
  writeFileSync(path, bytes);
  return read(fileInput(path));
}

t.test('values keep their bytes and lines wherever the chunks are cut', async (t) => {
  const property = fc.asyncProperty(
    fc.array(fc.json({ stringUnit: 'binary' })),
    fc.integer({ min: 1, max: 9 }),
    async (texts, size) => {
      const values = await read(inChunks(`\ufeff${texts.join('\r\n')}`, size), 'values');
      return JSON.stringify(values) === JSON.stringify(texts.map((text, i) => [i + 1, text]));
    },
  );
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 60 }));
});

t.test('events may be lines, indented objects or arrays', async (t) => {
  t.same(await read(inChunks('[]\n[{"a":1},\n {"a":\n2}\n]\n\ufeff{}', 1)), [
    [2, '{"a":1}'],
    [3, '{"a":\n2}'],
    [6, '{}'],
  ]);
});

t.test('files are read as Windows saves them, and gzipped', async (t) => {
  const text = '{"s":"é😀"}\r\n\r\n{}\r\n';
  const utf16 = (mark) => Buffer.from(mark + text, 'utf16le');
  const forms = [`\ufeff${text}`, utf16('\ufeff'), utf16(''), utf16('\ufeff').swap16(), gzipSync(utf16('\ufeff'))];
  for (const bytes of forms) {
    t.same(await readFile(bytes), [
      [1, '{"s":"é😀"}'],
      [3, '{}'],
    ]);
  }
});

t.test('a fault is named with its line, and no byte is replaced', async (t) => {
  for (const [bytes, message] of [
    [Buffer.from('{}\n{"s":"é"}', 'latin1'), /line 2: The bytes are not valid UTF-8/],
    ['{}\n{"a":1\n{"a":2}\n', /line 2: This is not valid JSON: expected a comma or } at line 3, column 1/],
    ['{}\n{"a":', /line 2: .*expected a value before the end/],
    ['[{}\n{}]', /line 2: .*expected a comma or \]/],
    ['{}\n"text"', /line 2: Expected a JSON object at line 2, column 1, not a string/],
    [Buffer.from('\ufeff{"s":"\ud83d"}', 'utf16le'), /cannot be read: .*utf-16le/],
    [gzipSync('{}\n'.repeat(50)).subarray(0, 20), /cannot be read: unexpected end/],
  ]) {
    await t.rejects(readFile(bytes), message);
  }
  await t.rejects(read(inChunks('2026-01-05\n', 4), 'values'), /line 1: .*double quotes/);
});
