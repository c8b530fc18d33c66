// Seeded property tests of our own parsers: no crash, no hang, and agreement with what wrote the input.
import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import t from 'tap';
import { CommandError } from '../../dist/cli/failure.js';
import { readExport } from '../../dist/cli/transfer/export-reader.js';
import { ValueReader } from '../../dist/cli/trigger/values.js';
import { decodeBatch, decodeObject } from '../../dist/plugins/core/decode-body.js';
import { Problem, SetupError } from '../../dist/src/domain/errors.js';
import { JsonSlicer } from '../../dist/src/domain/json-slicer.js';
import { parseRedisUrl } from '../../dist/src/domain/redis-url.js';
import { parseEnvFile } from '../../dist/src/settings/env-file.js';

const holds = (t, property, numRuns = 1000) =>
  t.resolves(async () => fc.assert(property, { seed: 20_261_220, numRuns }));
const soup = (...tokens) =>
  fc.array(fc.constantFrom(...tokens), { maxLength: 24, size: 'max' }).map((parts) => parts.join(''));

/** What `read` gives, or undefined when it refuses with the expected kind of error. */
async function unlessRefused(read, errorType) {
  try {
    return await read();
  } catch (error) {
    if (error instanceof errorType) return undefined;
    throw error;
  }
}

function inChunks(bytes, size) {
  return Readable.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size)),
  );
}

const all = (items) => Readable.from(items).toArray();
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const jsonSoup = soup(
  ...'{}[],:"\\ \n-.e019é\0',
  '"a"',
  '"a":',
  '"payload":',
  '"accounts":',
  '"user_id":',
  '"__proto__":',
  'null',
  'tru',
  '\\u12',
  '\ufeff',
);

t.test('the JSON slicer agrees with JSON.parse on any text, and its callers refuse only with a Problem', async (t) => {
  const agrees = fc.asyncProperty(
    fc.oneof(
      jsonSoup,
      fc.json(),
      jsonSoup.map((text) => `{${text}}`),
    ),
    async (text) => {
      const bytes = Buffer.from(text);
      for (const decode of [decodeObject, decodeBatch]) await unlessRefused(() => decode(bytes, Infinity), Problem);
      const slicer = new JsonSlicer(bytes);
      const sliced = await unlessRefused(() => [JSON.parse(slicer.value()), slicer.expectEnd()][0], Problem);
      return same(sliced, await unlessRefused(() => JSON.parse(text), SyntaxError));
    },
  );
  await holds(t, agrees, 1000);
  for (const opener of ['[', '{"a":'])
    t.throws(() => new JsonSlicer(Buffer.from(opener.repeat(1e6))).value(), /Nesting is over the limit/);
});

t.test('a trigger file gives the same values or a refusal, however its chunks fall', async (t) => {
  const file = fc.oneof(
    jsonSoup.map(Buffer.from),
    fc.uint8Array().map(Buffer.from),
    fc.array(fc.json(), { maxLength: 3 }).map((lines) => Buffer.from(lines.join('\n'))),
  );
  const read = (bytes, size) =>
    unlessRefused(() => all(new ValueReader({ name: 'file', chunks: inChunks(bytes, size) }).values()), CommandError);
  await holds(
    t,
    fc.asyncProperty(file, fc.integer({ min: 1, max: 9 }), async (bytes, size) =>
      same(await read(bytes, size), await read(bytes, 1e6)),
    ),
    300,
  );
});

t.test('.env gives back what was written, and any other text is read without a crash', async (t) => {
  const quotable = fc.string({ unit: fc.constantFrom(...'aZ0 #$=\\nr"`{}é:/@') });
  const bare = fc.stringMatching(/^[\w/+=:@.-][\w/+=:@.#%\\-]*$/);
  const entry = fc.oneof(
    quotable.filter((value) => !value.endsWith('\\')).map((value) => [value, `'${value}'`]),
    bare.map((value) => [value, value]),
  );
  const layout = fc.tuple(
    fc.constantFrom('', 'export ', '  '),
    fc.constantFrom('=', ' = '),
    fc.constantFrom('', ' ', ' # why'),
    fc.constantFrom('\n', '\r\n', '\n\n# note\n'),
  );
  const roundTrip = fc.property(fc.array(fc.tuple(entry, layout), { maxLength: 4 }), (entries) => {
    const text = entries.map(
      ([[, written], [before, sign, after, end]], i) => `${before}WEBHOOK_V${i}${sign}${written}${after}${end}`,
    );
    const { values, faults } = parseEnvFile(text.join(''));
    return (
      faults.length === 0 &&
      same(
        Object.values(values),
        entries.map(([[value]]) => value),
      )
    );
  });
  await holds(t, roundTrip);

  const anyText = soup(
    'WEBHOOK_A',
    '__proto__',
    'constructor',
    'export ',
    'hunter2',
    '${',
    'X}',
    ...'=: "\'`#\\n\n\r\0h“\ufffd',
  );
  const isTame = fc.property(anyText, (text) => {
    const { values, faults } = parseEnvFile(text);
    return (
      Object.values(values).every((value) => typeof value === 'string') &&
      faults.every(({ variable, message }) => !message.replace(variable, '').includes('hunter2'))
    );
  });
  await holds(t, isTame, 3000);
});

t.test('a Redis URL gives back its parts, and any other text is read without a crash', async (t) => {
  const parts = fc.record({
    password: fc.string({ unit: 'binary', minLength: 1 }),
    host: fc.oneof(fc.domain(), fc.ipV4(), fc.ipV6()),
    port: fc.integer({ min: 1, max: 65_535 }),
    db: fc.nat(99),
    tls: fc.boolean(),
    isEscaped: fc.boolean(),
  });
  const roundTrip = fc.property(parts, ({ password, host, port, db, tls, isEscaped }) => {
    const login = isEscaped ? encodeURIComponent(password) : password.replace(/%(?=[\da-f]{2})/gi, '%25');
    const address = parseRedisUrl(
      `redis${tls ? 's' : ''}://:${login}@${host.includes(':') ? `[${host}]` : host}:${port}/${db}`,
    );
    return same(address, { tls, password, kind: 'single', node: { host, port }, db });
  });
  await holds(t, roundTrip);

  const anyUrl = fc.tuple(
    fc.constantFrom('redis://', 'rediss+cluster://', 'redis+sentinel://'),
    soup(...':@/?,[]%#=&1h \n', '::1', '%ff', '99999999999999999999999', 'sentinel_password'),
  );
  const isUsable = fc.property(anyUrl, (url) => {
    const { node, nodes = node ? [node] : [], db = 0 } = parseRedisUrl(url.join('')) ?? {};
    return Number.isSafeInteger(db) && nodes.every(({ host, port }) => host && port > 0 && port < 65_536);
  });
  await holds(t, isUsable, 3000);
});

t.test('long runs of one token do not make a pattern backtrack for ever', async (t) => {
  for (const token of [' ', '@', ':', '#', '${', 'a ', '\\', '"', '/', '?']) {
    const run = token.repeat(3000);
    t.equal(parseRedisUrl(`redis://${run}@`), undefined);
    t.type(parseEnvFile(`${run}\nWEBHOOK_A=${run}!\nWEBHOOK_B${run}`).values, 'object');
  }
});

t.test('the export reader agrees with JSON.parse line by line, and names the first bad line', async (t) => {
  const record = fc
    .dictionary(fc.string(), fc.jsonValue({ stringUnit: 'binary', maxDepth: 1 }), { maxKeys: 2 })
    .map((value) => Buffer.from(JSON.stringify(value)));
  const junk = fc
    .oneof(jsonSoup.map(Buffer.from), fc.json().map(Buffer.from), fc.uint8Array().map(Buffer.from))
    .filter((bytes) => !bytes.includes(0x0a));
  const lines = fc.array(fc.oneof({ arbitrary: record, weight: 5 }, junk), { maxLength: 5 });
  const agrees = fc.asyncProperty(
    lines,
    fc.constantFrom('\n', '\r\n'),
    fc.integer({ min: 1, max: 40 }),
    async (lines, end, size) => {
      const texts = lines.map((line) => line.toString().trim());
      const parsed = await Promise.all(texts.map((text) => unlessRefused(() => JSON.parse(text), SyntaxError)));
      const bad = texts.findIndex((text, i) => text && !(isUtf8(lines[i]) && text[0] === '{' && parsed[i]));
      const read = await all(
        readExport(inChunks(Buffer.concat(lines.flatMap((line) => [line, Buffer.from(end)])), size)),
      ).catch((error) => error);
      if (bad >= 0) return read instanceof SetupError && read.message.startsWith(`Line ${bad + 1} `);
      return same(
        read.map(({ record }) => record),
        parsed.filter(Boolean),
      );
    },
  );
  await holds(t, agrees, 300);
});
