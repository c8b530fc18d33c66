import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, isIPv6, type Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import { percentDecoded } from '../domain/callback-url.js';
import type { Dial } from './dial.js';
import { basicAuthorization, hostOf, USER_AGENT } from './endpoint.js';

const CHECK_PROXY = 'The operator must check the proxy.';

class ProxyFailed extends Error {
  readonly code = 'proxy_failed';

  constructor(reason: string, cure: string) {
    super(`The egress proxy (WEBHOOK_PROXY_URL) ${reason}. ${cure}`);
  }
}

function cureOf(status: number): string {
  if (status === 407) return 'The operator must correct its login.';
  if (status >= 502 && status <= 504)
    return 'It could not reach the receiver, so the subscriber should check that it is up. The operator can exempt an internal host with WEBHOOK_NO_PROXY.';
  return 'The operator must have it allow this host, or exempt the host with WEBHOOK_NO_PROXY.';
}

/** The proxy is given an address, never a name, so it cannot resolve to something that the guard has not seen. */
export function tunnel(
  proxy: URL,
  address: string,
  port: number,
  secureContext: SecureContext,
  dial: Dial,
): Promise<Socket> {
  const target = `${isIPv6(address) ? `[${address}]` : address}:${port}`;
  const login = proxy.username && basicAuthorization(percentDecoded(proxy.username), percentDecoded(proxy.password));
  const hostname = hostOf(proxy);
  const headers = { host: target, 'user-agent': USER_AGENT, ...(login ? { 'proxy-authorization': login } : {}) };
  // Node gives up each of the proxy's addresses after this long, and its own 250 ms is too short for a far one.
  const options = { secureContext, servername: isIP(hostname) ? '' : hostname, autoSelectFamilyAttemptTimeout: 2000 };
  return new Promise((resolve, reject) => {
    const request = proxy.protocol === 'https:' ? httpsRequest : httpRequest;
    const call = request(proxy.origin, { method: 'CONNECT', path: target, headers, agent: false, ...options });
    call.on('error', ({ code }: NodeJS.ErrnoException) => {
      reject(new ProxyFailed(`cannot be reached: ${code}`, CHECK_PROXY));
    });
    call.on('connect', ({ statusCode = 0 }, socket) => {
      // Whoever uses the socket listens for errors too, but one may come before that.
      socket.on('error', () => {});
      if (statusCode >= 200 && statusCode < 300) return resolve(dial.hold(socket.setNoDelay(true)));
      socket.destroy();
      return reject(new ProxyFailed(`answered ${statusCode}`, cureOf(statusCode)));
    });
    dial.hold(call.end());
  });
}
