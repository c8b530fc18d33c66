import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import t from 'tap';
import { HmacKey } from '../../dist/src/domain/hmac.js';

const reference = (key, text, bytes) => createHmac('sha256', key).update(text).update(bytes).digest('base64');

t.test("HmacKey agrees with Node's HMAC for keys, texts and bodies of any length", async (t) => {
  const keys = fc.uint8Array({ maxLength: 130, size: 'max' }).map(Buffer.from);
  // Around the size of the buffer that short messages share.
  const bodies = fc.tuple(fc.oneof(fc.nat(200), fc.integer({ min: 32_000, max: 33_000 })), fc.nat(255));
  const messages = fc.array(fc.tuple(fc.string({ unit: 'grapheme' }), bodies), { maxLength: 4 });
  const agrees = (key, some) => {
    const hmac = new HmacKey(key);
    return some.every(([text, [length, fill]]) => {
      const bytes = Buffer.alloc(length, fill);
      return hmac.digest(text, bytes) === reference(key, text, bytes);
    });
  };
  t.doesNotThrow(() => fc.assert(fc.property(keys, messages, agrees), { seed: 1, numRuns: 500 }));
});
