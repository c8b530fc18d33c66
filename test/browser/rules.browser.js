// The rules of the console and the portal that need no browser.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import t from 'tap';
import { matchesPattern } from '../../dist/src/domain/pattern.js';
import { startInProcess } from '../support/hooklane.js';
import { startSubscriber } from '../support/subscriber.js';

const importText = (code) => import(`data:text/javascript,${encodeURIComponent(code)}`);
const load = (file) =>
  importText(
    transformSync(readFileSync(new URL(`../../console/${file}`, import.meta.url), 'utf8'), { loader: 'ts' }).code,
  );
const holds = (t, ...property) => t.doesNotThrow(() => fc.assert(fc.property(...property), { seed: 1, numRuns: 1000 }));

t.test('any brand colour gives readable links and buttons, in light and in dark', async (t) => {
  const { paletteOf } = await load('portal/palette.ts');
  const linear = (c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
  const luminance = (rgb) =>
    [0.2126, 0.7152, 0.0722].reduce((sum, weight, i) => sum + weight * linear(rgb[i] / 255), 0);
  const contrast = (...pair) =>
    pair
      .map((rgb) => luminance(rgb) + 0.05)
      .sort((a, b) => b - a)
      .reduce((a, b) => a / b);
  const css = readFileSync(new URL('../../console/styles/base.css', import.meta.url), 'utf8');
  const backgrounds = [...css.matchAll(/--(?:page|surface|sunken): light-dark\(#(\w+), #(\w+)\)/g)];
  t.equal(backgrounds.length, 3);
  holds(t, fc.uint8Array({ minLength: 3, maxLength: 3 }), (brand) => {
    const palette = paletteOf(`#${Buffer.from(brand).toString('hex')}`);
    return [0, 1].every((theme) => {
      const shade = (name) => palette[name].match(/\d+/g).slice(theme * 3);
      const texts = backgrounds.map((found) => contrast(shade('--accent'), Buffer.from(found[theme + 1], 'hex')));
      return Math.min(...texts, contrast(shade('--fill'), shade('--on-fill'))) >= 4.5;
    });
  });
  t.equal(paletteOf('#0f766e')['--fill'], 'light-dark(rgb(15,118,110), rgb(15,118,110))');
});

t.test('the tree of types reads patterns as the server does, and unticks only what was asked', async (t) => {
  const { covers, isChosen, treeOf, withChosen, withoutChosen } = await load('text/type-tree.ts');
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 5 });
  const [name, pattern] = [text('a', 'b', '.'), text('a', 'b', '.', '*')];
  holds(t, pattern, name, (one, other) => covers(one, other) === matchesPattern(one, other));
  holds(t, fc.uniqueArray(name, { minLength: 1 }), fc.array(pattern), (names, chosen) => {
    const rest = withoutChosen(chosen, [names[0]], treeOf(names.map((name) => ({ name }))));
    return names.every((name, i) => isChosen(rest, name) === (i > 0 && isChosen(chosen, name)));
  });
  const tree = treeOf(['a.x', 'a.y', 'b.x'].map((name) => ({ name })));
  t.same(withoutChosen(['*'], ['a.x'], tree), ['a.y', 'b.*']);
  t.same(withChosen(['a.x', 'b.x'], ['a.*']), ['b.x', 'a.*']);
});

t.test("the API's texts lose the operator's words, and keep the customer's", async (t) => {
  const { plainly } = await load('text/plainly.ts');
  for (const [text, plain] of [
    [
      'db is not a public address. The operator can allow it with WEBHOOK_ALLOW_NETWORKS.',
      'db is not a public address.',
    ],
    ['timeout is over the limit of 30s (WEBHOOK_MAX_TIMEOUT).', 'timeout is over the limit of 30s.'],
    [
      "A subscription has it. It fails the subscription's filter.",
      "An endpoint has it. It fails the endpoint's filter.",
    ],
    [
      'The receiver answered 301 to https://a.test/receiver now.',
      'The endpoint answered 301 to https://a.test/receiver now.',
    ],
    [
      'Did you mean subscription.paid or "a subscription is"?',
      'Did you mean subscription.paid or "a subscription is"?',
    ],
    ['It is down. The subscriber should check it.', 'It is down. You should check it.'],
    ['Redis is unavailable.', 'Something went wrong on our side.'],
  ]) {
    t.equal(plainly(text), plain);
  }
});

const PYTHON_MAIN = `
import json, sys
key, cases = json.load(sys.stdin)
print(json.dumps([verify(key, headers, body.encode()) for headers, body in cases]))`;

t.test('the code that the portal offers accepts a real request, and nothing else', async (t) => {
  const { VERIFIERS } = await load('samples/verifiers.ts');
  const hooklane = await startInProcess(t);
  for (const [signing, code] of Object.entries(VERIFIERS)) {
    const { account, path, receiver, trigger } = await startSubscriber(t, hooklane, { signing });
    // During a rotation, a request has two signatures.
    const keys = (await account.post(`${path}/secret`, {})).body;
    const key = keys.public_key ?? keys.secret;
    await trigger({ text: 'é ✓' });
    const [{ headers, body }] = await receiver.received(1);
    const cases = [
      [headers, String(body)],
      [headers, `${body} `],
      [{ ...headers, 'webhook-id': 'evt_other' }, String(body)],
      [{ ...headers, 'webhook-signature': 'v1,é v1a,é' }, String(body)],
      [{}, String(body)],
    ];
    const expected = [true, false, false, false, false];
    const { verify } = await importText(code['Node.js']);
    t.same(
      cases.map(([given, text]) => verify(key, given, Buffer.from(text))),
      expected,
      `${signing} in Node.js`,
    );

    const python = spawnSync('python3', ['-c', code.Python + PYTHON_MAIN], { input: JSON.stringify([key, cases]) });
    const skip = (python.error || /ModuleNotFoundError/.test(python.stderr)) && 'needs python3 with cryptography';
    t.same(skip || JSON.parse(python.stdout), expected, `${signing} in Python`, { skip });
  }
});
