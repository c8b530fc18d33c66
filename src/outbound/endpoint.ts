import { hash } from 'node:crypto';
import type { Tls } from '../domain/client-certificate.js';
import { VERSION } from '../domain/version.js';

export const USER_AGENT = `Hooklane/${VERSION}`;

/** Where requests go, and with which certificates. */
export interface Endpoint {
  url: string;
  origin: string;
  path: string;
  tls: (Tls & { digest: string }) | undefined;
  /** Connections and TLS sessions are shared by endpoints with the same key, and by no others. */
  poolKey: string;
}

export interface Post {
  endpoint: Endpoint;
  /** Flat pairs of name and value. */
  headers: string[];
  body: Buffer;
  /** The answer's body matters too, so it has until the deadline to come. */
  needsBody?: boolean;
  /** The headers go first, so that an answer to them alone is read. Only the lenient client can do so. */
  holdsBody?: boolean;
}

export function endpointOf(url: string, own?: Tls): Endpoint {
  const { origin, pathname, search } = new URL(url);
  const tls = own && { ...own, digest: hash('sha256', `${own.cert}\n${own.key}\n${own.ca}`, 'base64') };
  return { url, origin, path: pathname + search, tls, poolKey: tls ? `${origin} ${tls.digest}` : origin };
}

export function basicAuthorization(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** An IPv6 address comes without its brackets. */
export function hostOf({ hostname }: URL): string {
  return hostname.startsWith('[') ? hostname.slice(1, -1) : hostname;
}
