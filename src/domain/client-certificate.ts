import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { invalid } from './errors.js';

/** PEM text. */
export interface TlsInput {
  cert?: string;
  key?: string;
  ca?: string;
}

export interface Tls extends TlsInput {
  /** Of `cert`, read once so that listing subscriptions parses no certificates. */
  subject?: string;
  expiresAt?: number;
}

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
/** OpenSSL refuses shorter keys at its default level. */
const MIN_RSA_BITS = 2048;

function certificatesIn(pem: string, field: string): [X509Certificate, ...X509Certificate[]] {
  try {
    const [first = '', ...rest] = pem.match(CERTIFICATE) ?? [];
    return [new X509Certificate(first), ...rest.map((block) => new X509Certificate(block))];
  } catch {
    throw invalid(`${field} must be PEM text that has -----BEGIN CERTIFICATE----- and real line breaks.`);
  }
}

function privateKeyIn(pem: string): KeyObject {
  if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(pem))
    throw invalid('tls.key has a passphrase. Remove it with: openssl pkey -in key.pem');
  try {
    return createPrivateKey(pem);
  } catch {
    throw invalid('tls.key must be PEM text that has -----BEGIN PRIVATE KEY----- and real line breaks.');
  }
}

function identityOf(cert: string, key: string): Tls {
  const chain = certificatesIn(cert, 'tls.cert');
  const privateKey = privateKeyIn(key);
  const own = chain.find((certificate) => certificate.checkPrivateKey(privateKey));
  if (!own) throw invalid('tls.key is not the key of the certificate in tls.cert.');
  if ((privateKey.asymmetricKeyDetails?.modulusLength ?? MIN_RSA_BITS) < MIN_RSA_BITS)
    throw invalid(`tls.key must have ${MIN_RSA_BITS} bits or more.`);
  return {
    // TLS wants the holder's certificate first, and bundles come in either order.
    cert: [own, ...chain.filter((other) => other !== own)].join(''),
    key: privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
    subject: own.subject?.replaceAll('\n', ', ') ?? '',
    expiresAt: Date.parse(own.validTo),
  };
}

/** In the form that TLS takes, or the 400 that names the first fault. */
export function checkedTls({ cert, key, ca }: TlsInput): Tls {
  const trust = ca === undefined ? {} : { ca: certificatesIn(ca, 'tls.ca').join('') };
  if (cert !== undefined && key !== undefined) return { ...identityOf(cert, key), ...trust };
  if (key !== undefined) throw invalid('tls.cert is required beside tls.key.');
  if (cert !== undefined) throw invalid('tls.key is required beside tls.cert.');
  if (ca === undefined) throw invalid('tls needs cert and key, or ca.');
  return trust;
}
