import fc from 'fast-check';
import t from 'tap';
import { decodeBatch, decodeObject } from '../../dist/plugins/core/decode-body.js';
import { Problem } from '../../dist/src/domain/errors.js';
import { JsonSlicer } from '../../dist/src/domain/json-slicer.js';

const RUNS = { seed: 20_260_105, numRuns: 1000 };

const space = fc.constantFrom('', '', ' ', '\n', '\r\n', '\t ');
const padded = (text) => fc.tuple(space, text, space).map((parts) => parts.join(''));
const number = fc.stringMatching(/^-?(0|[1-9]\d{0,20})(\.\d{1,3})?([eE][+-]?\d{1,3})?$/);
const string = fc
  .array(fc.constantFrom(...'aé😀{}[],: ', '\u2028', '\\"', '\\\\', '\\/', '\\n', '\\u00E9', '\\ud800', 'payload'))
  .map((parts) => `"${parts.join('')}"`);

/** JSON as text, in spellings that parsing and writing again would change. */
const { json } = fc.letrec((tie) => {
  const listOf = (item, open, close) =>
    fc.tuple(fc.array(item, { maxLength: 4 }), space).map(([items, gap]) => open + items.join(',') + gap + close);
  const member = fc.tuple(padded(string), padded(tie('json'))).map((pair) => pair.join(':'));
  const scalar = fc.oneof(number, string, fc.constantFrom('true', 'false', 'null'));
  return { json: fc.oneof({ maxDepth: 3 }, scalar, listOf(padded(tie('json')), '[', ']'), listOf(member, '{', '}')) };
});

/** Valid JSON with one place cut, replaced or added to. */
const damaged = fc
  .tuple(json, fc.nat(), fc.nat(2), fc.constantFrom('', ...'"\\{}[],:.-+0eEut \n\0\f\u00a0'))
  .map(([text, at, cut, added]) => [...text].toSpliced(at % (text.length + 1), cut, added).join(''));

function accepts(read, errorType) {
  try {
    read();
    return true;
  } catch (error) {
    if (error instanceof errorType) return false;
    throw error;
  }
}

t.test('the payload is cut out byte for byte, wherever it stands', async (t) => {
  const property = fc.property(json, json, space, fc.boolean(), (payload, other, gap, first) => {
    const members = [`"payload"${gap}:${gap}${payload}${gap}`, `${gap}"other":${other}`];
    const body = decodeObject(Buffer.from(`${gap}{${(first ? members : members.reverse()).join(',')}}${gap}`));
    return body.payload.toString() === payload;
  });
  t.doesNotThrow(() => fc.assert(property, RUNS));
});

t.test('exactly what JSON.parse accepts is accepted', async (t) => {
  const verdicts = new Set();
  const property = fc.property(damaged, (text) => {
    const slicer = new JsonSlicer(Buffer.from(text));
    const isJson = accepts(() => JSON.parse(text), SyntaxError);
    verdicts.add(isJson);
    return isJson === accepts(() => [slicer.value(), slicer.expectEnd()], Problem);
  });
  t.doesNotThrow(() => fc.assert(property, { ...RUNS, numRuns: 5000 }));
  t.equal(verdicts.size, 2, 'both valid and broken texts were tried');
});

t.test('an array and JSON Lines give the same payloads', async (t) => {
  const property = fc.property(fc.array(json, { maxLength: 4 }), space, (payloads, gap) => {
    const items = payloads.map((payload) => `{"payload":${payload}}${gap}`);
    return [`[${items.join(',')}]`, items.join('\n')].every((text) => {
      const read = decodeBatch(Buffer.from(text), Infinity).map(({ payload }) => payload.toString());
      return JSON.stringify(read) === JSON.stringify(payloads);
    });
  });
  t.doesNotThrow(() => fc.assert(property, { ...RUNS, numRuns: 300 }));
});

t.test('a field name is known by its meaning, not its spelling', async (t) => {
  t.equal(decodeObject(Buffer.from('{"p\\u0061yload": 1.0}')).payload.toString(), '1.0');
  t.throws(() => decodeObject(Buffer.from('{"payload":1,"p\\u0061yload":2}')), /payload is given twice/);
});
