import { existsSync, readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { LRUCache } from 'lru-cache';
import type { Tls } from '../domain/client-certificate.js';
import type { Endpoint } from './endpoint.js';

/** The certificates to trust and to present: the operator's for all, and a subscription's for it alone. */
export class Trust {
  readonly common: SecureContext;
  private readonly own = new LRUCache<string, SecureContext>({ max: 1000 });

  constructor(private readonly operatorCa: string | undefined) {
    this.common = this.create({});
  }

  contextFor({ tls }: Endpoint): SecureContext {
    if (!tls) return this.common;
    const context = this.own.get(tls.digest) ?? this.create(tls);
    this.own.set(tls.digest, context);
    return context;
  }

  private create({ cert, key, ca }: Tls): SecureContext {
    const secure = createSecureContext({ cert, key });
    if (!ca && !this.operatorCa) return secure;
    // The `ca` option would replace Node's own list, and naming that list too parses all of it for each context.
    // Adding gives the context a copy of the list, though one that older Nodes make without the extra file.
    const extra = process.env.NODE_EXTRA_CA_CERTS;
    for (const pem of [extra && existsSync(extra) && readFileSync(extra, 'utf8'), this.operatorCa, ca]) {
      if (pem) secure.context.addCACert(pem);
    }
    return secure;
  }
}
