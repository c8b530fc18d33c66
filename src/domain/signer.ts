import { createHmac } from 'node:crypto';
import type { Callback, Signature } from './options.js';
import { type SigningKey, signingKey, standardSignature } from './signature.js';
import { isStandard, piecesOf, type Scheme, schemeKey, schemeOf } from './signature-scheme.js';

interface Retired<Key> {
  key: Key;
  until: number;
}

/** The headers of a subscription's `signature`. */
class SchemeSigner {
  private readonly scheme: Scheme;
  private readonly content: string[];
  /** The value before the part that has the signature, that part, and the rest. */
  private readonly value: [string, string, string];
  /** Undefined where the standard signature serves, which may be an ed25519 one. */
  private readonly key: Uint8Array | undefined;
  private readonly retired: Retired<Uint8Array>[];

  constructor({ choice, secret, retired = [] }: Signature, subscriptionSecret: string) {
    const scheme = schemeOf(choice);
    this.scheme = scheme;
    this.content = piecesOf(scheme.content);
    const part = scheme.separator
      ? (scheme.value.split(scheme.separator).find((text) => text.includes('{signature}')) as string)
      : scheme.value;
    const [before = '', after = ''] = scheme.value.split(part);
    this.value = [before, part, after];
    this.key = !secret && isStandard(scheme) ? undefined : schemeKey(scheme, secret ?? subscriptionSecret);
    this.retired = retired.map((old) => ({ key: schemeKey(scheme, old.secret), until: old.until }));
  }

  addHeaders(headers: string[], id: string, timestamp: string, body: Buffer, now: number, standard: string): void {
    const { header, separator, id_header: idHeader, timestamp_header: timestampHeader } = this.scheme;
    const [before, , after] = this.value;
    let parts = this.key ? this.part(this.key, id, timestamp, body) : standard;
    for (const { key, until } of this.retired)
      if (until > now) parts += separator + this.part(key, id, timestamp, body);
    headers.push(header, (before + parts + after).replaceAll('{timestamp}', timestamp).replaceAll('{id}', id));
    if (idHeader) headers.push(idHeader, id);
    if (timestampHeader) headers.push(timestampHeader, timestamp);
  }

  private part(key: Uint8Array, id: string, timestamp: string, body: Buffer): string {
    const hmac = createHmac(this.scheme.algorithm, key);
    const filled = new Map<string, string | Buffer>([
      ['{body}', body],
      ['{timestamp}', timestamp],
      ['{id}', id],
    ]);
    for (const piece of this.content) hmac.update(filled.get(piece) ?? piece);
    return this.value[1].replace('{signature}', hmac.digest(this.scheme.encoding));
  }
}

/** Signs the requests of one subscription. */
export class Signer {
  private readonly key: SigningKey;
  private readonly retired: Retired<SigningKey>[];
  private readonly scheme: SchemeSigner | undefined;
  private readonly idPrefix: string | undefined;

  constructor({ secret, privateKey, retired, signature, idPrefix }: Callback) {
    this.key = signingKey(privateKey ?? secret);
    this.retired = retired.map((old) => ({ key: signingKey(old.secret), until: old.until }));
    this.scheme = signature && new SchemeSigner(signature, secret);
    this.idPrefix = idPrefix;
  }

  /** Flat pairs of name and value. */
  headers(messageId: string, body: Buffer, now: number): string[] {
    const id = this.idPrefix ? messageId.replace(/^evt/, this.idPrefix) : messageId;
    const timestamp = String(Math.floor(now / 1000));
    let signature = standardSignature(this.key, id, timestamp, body);
    for (const { key, until } of this.retired) {
      if (until > now) signature += ` ${standardSignature(key, id, timestamp, body)}`;
    }
    const headers = ['webhook-id', id, 'webhook-timestamp', timestamp, 'webhook-signature', signature];
    this.scheme?.addHeaders(headers, id, timestamp, body, now, signature);
    return headers;
  }
}
