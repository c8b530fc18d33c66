import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { SetupError } from './errors.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

function idOfKey(key: Buffer): string {
  return createHmac('sha256', key).update('hooklane key id').digest('hex').slice(0, 12);
}

/**
 * Seals text with AES-256-GCM as `<key id>.<nonce, ciphertext and tag in base64>`. The first key seals and all of
 * them open. A value opens only under the context it was sealed for, so it cannot be moved to another record.
 */
export class Keyring {
  readonly sealingKeyId: string;
  private readonly keys: Map<string, Buffer>;

  constructor(keys: Buffer[]) {
    this.keys = new Map(keys.map((key) => [idOfKey(key), key]));
    this.sealingKeyId = [...this.keys.keys()][0] ?? '';
  }

  holds(keyId: string): boolean {
    return this.keys.has(keyId);
  }

  seal(text: string, context: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.key(this.sealingKeyId), nonce).setAAD(Buffer.from(context));
    const sealed = Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
    return `${this.sealingKeyId}.${sealed.toString('base64')}`;
  }

  open(sealed: string, context: string): string {
    const [keyId = '', encoded = ''] = sealed.split('.');
    const bytes = Buffer.from(encoded, 'base64');
    const decipher = createDecipheriv('aes-256-gcm', this.key(keyId), bytes.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
  }

  private key(keyId: string): Buffer {
    const key = this.keys.get(keyId);
    if (!key) throw new SetupError('WEBHOOK_ENCRYPTION_KEY lacks the key that this record was sealed with.');
    return key;
  }
}
