import { readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, isIPv6, type LookupFunction, type Socket } from 'node:net';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { buildConnector } from 'undici';
import { percentDecoded } from '../domain/callback-url.js';
import type { AddressGuard } from './guard.js';

export interface ConnectorSettings {
  timeoutMs: number;
  callbackCa?: string | undefined;
  proxyUrl?: string | undefined;
}

/** Naming any CA replaces Node's own list, so that is named too. */
function trusting(ca: string | undefined): SecureContext {
  if (!ca) return createSecureContext();
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return createSecureContext({ ca: [...rootCertificates, ...(extra ? [readFileSync(extra, 'utf8')] : []), ca] });
}

export function basicAuthorization(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** The proxy is given an address, never a name, so it cannot resolve to something that the guard has not seen. */
function tunnel(
  proxy: URL,
  address: string,
  port: string,
  secureContext: SecureContext,
  timeoutMs: number,
): Promise<Socket> {
  const target = `${isIPv6(address) ? `[${address}]` : address}:${port}`;
  const login = proxy.username && basicAuthorization(percentDecoded(proxy.username), percentDecoded(proxy.password));
  const hostname = proxy.hostname.replace(/^\[|\]$/g, '');
  const headers = { host: target, ...(login ? { 'proxy-authorization': login } : {}) };
  const tls = { secureContext, servername: isIP(hostname) ? '' : hostname };
  return new Promise((resolve, reject) => {
    const fail = (reason: string): void =>
      reject(Object.assign(new Error(`The egress proxy (WEBHOOK_PROXY_URL) ${reason}.`), { code: 'proxy_failed' }));
    const request = proxy.protocol === 'https:' ? httpsRequest : httpRequest;
    const call = request(proxy.origin, { method: 'CONNECT', path: target, headers, agent: false, ...tls });
    const timer = setTimeout(() => call.destroy(), timeoutMs);
    call.on('close', () => clearTimeout(timer));
    call.on('error', (error: NodeJS.ErrnoException) => fail(`cannot be reached: ${error.code}`));
    call.on('connect', ({ statusCode }, socket) => {
      clearTimeout(timer);
      if (statusCode === 200) return resolve(socket.setNoDelay(true));
      socket.destroy();
      return fail(`answered ${statusCode}`);
    });
    call.end();
  });
}

/** Connects only to addresses that the guard has just passed, directly or through the proxy. */
export function guardedConnector(guard: AddressGuard, settings: ConnectorSettings): buildConnector.connector {
  const secureContext = trusting(settings.callbackCa);
  // The attempt's own deadline comes first; this only clears up a connection that nobody waits for any more.
  const timeout = settings.timeoutMs + 1000;
  const lookup: LookupFunction = (hostname, _options, done) => {
    guard.addressesOf(hostname).then(
      (addresses) =>
        done(
          null,
          addresses.map((address) => ({ address, family: isIP(address) })),
        ),
      (error) => done(error, []),
    );
  };
  const connect = buildConnector({ lookup, autoSelectFamily: true, secureContext, timeout });
  const proxy = settings.proxyUrl ? new URL(settings.proxyUrl) : undefined;

  async function open(options: buildConnector.Options, done: buildConnector.Callback): Promise<void> {
    // Node calls `lookup` for names only, so a literal address is checked here.
    const addresses = proxy || isIP(options.hostname) ? await guard.addressesOf(options.hostname) : [];
    if (!proxy) return connect(options, done);
    const isTls = options.protocol === 'https:';
    const address = addresses.find((candidate) => !isIPv6(candidate)) ?? (addresses[0] as string);
    const socket = await tunnel(proxy, address, options.port || (isTls ? '443' : '80'), secureContext, timeout);
    return isTls ? connect({ ...options, httpSocket: socket }, done) : done(null, socket);
  }

  return (options, done) => void open(options, done).catch((error: Error) => done(error, null));
}
