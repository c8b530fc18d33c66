import t from 'tap';
import { Keyring } from '../../dist/src/domain/keyring.js';

const [OLD, NEW] = [Buffer.alloc(32, 1), Buffer.alloc(32, 2)];
const keyring = new Keyring([OLD]);

t.test('sealed text opens as it was, and never looks the same twice', async (t) => {
  for (const text of ['', 'https://a.test/é😀?k=1.2'])
    t.equal(keyring.open(keyring.seal(text, 'sub_1'), 'sub_1'), text);
  t.not(keyring.seal('text', 'sub_1'), keyring.seal('text', 'sub_1'));
});

t.test('a value does not open for another record, or once it is altered or cut', async (t) => {
  const sealed = keyring.seal('text', 'sub_1');
  t.throws(() => keyring.open(sealed, 'sub_2'));

  const [keyId, encoded] = sealed.split('.');
  const bytes = Buffer.from(encoded, 'base64');
  for (let i = 0; i < bytes.length; i++) {
    for (const damaged of [bytes.map((byte, at) => (at === i ? byte ^ 1 : byte)), bytes.subarray(0, i)]) {
      t.throws(() => keyring.open(`${keyId}.${damaged.toString('base64')}`, 'sub_1'));
    }
  }
});

t.test('the first key seals and all open; a missing key names the setting', async (t) => {
  const rotating = new Keyring([NEW, OLD]);
  t.equal(rotating.open(keyring.seal('old', 'sub_1'), 'sub_1'), 'old');
  const sealed = rotating.seal('new', 'sub_1');
  t.equal(new Keyring([NEW]).open(sealed, 'sub_1'), 'new');
  t.throws(() => keyring.open(sealed, 'sub_1'), /WEBHOOK_ENCRYPTION_KEY/);
});
