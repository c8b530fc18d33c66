import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
/** Messages up to this size are put together here, with no allocation. */
const scratch = Buffer.allocUnsafeSlow(32 * 1024);
const outer = Buffer.alloc(BLOCK_BYTES + DIGEST_BYTES);

/** Not a Buffer: a small one is part of a shared 8 KB, all of which a key that is kept would keep alive. */
function padded(key: Buffer, pad: number): Uint8Array {
  const block = new Uint8Array(BLOCK_BYTES);
  for (let i = 0; i < BLOCK_BYTES; i++) block[i] = (key[i] ?? 0) ^ pad;
  return block;
}

/**
 * HMAC-SHA256 (RFC 2104) as two one-shot hashes. `createHmac` makes a native object for every message, which
 * took an eighth of a busy worker's time.
 */
export class HmacKey {
  private readonly innerPad: Uint8Array;
  private readonly outerPad: Uint8Array;

  constructor(key: Buffer) {
    const short = key.length > BLOCK_BYTES ? hash('sha256', key, 'buffer') : key;
    this.innerPad = padded(short, 0x36);
    this.outerPad = padded(short, 0x5c);
  }

  /** Of the text in UTF-8 followed by the bytes; in base64. */
  digest(text: string, bytes: Buffer): string {
    const most = BLOCK_BYTES + text.length * 3 + bytes.length;
    const inner = most <= scratch.length ? scratch : Buffer.allocUnsafeSlow(most);
    inner.set(this.innerPad);
    const offset = BLOCK_BYTES + inner.write(text, BLOCK_BYTES);
    inner.set(bytes, offset);
    outer.set(this.outerPad);
    outer.write(hash('sha256', inner.subarray(0, offset + bytes.length), 'binary'), BLOCK_BYTES, 'binary');
    return hash('sha256', outer, 'base64');
  }
}
