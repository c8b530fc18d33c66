import { connect, isIP, isIPv6, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { isExempt, type ProxyExemption } from '../domain/proxy-exemption.js';
import { firstToConnect } from './address-race.js';
import type { Dial } from './dial.js';
import { type Endpoint, hostOf } from './endpoint.js';
import { type AddressGuard, AddressRefused } from './guard.js';
import { Trust } from './trust.js';
import { tunnel } from './tunnel.js';

export interface ConnectorSettings {
  callbackCa?: string | undefined;
  proxyUrl?: string | undefined;
  noProxy?: ProxyExemption[] | undefined;
}

/** The listener for errors stays, so that one between this and the socket's next user is not thrown. */
function whenReady(socket: Socket, event: 'connect' | 'secureConnect'): Promise<Socket> {
  return new Promise((resolve, reject) => socket.once(event, () => resolve(socket)).on('error', reject));
}

/** Opens every connection, and only to addresses that the guard has just passed, directly or through the proxy. */
export class Connector {
  private readonly trust: Trust;
  private readonly proxy: URL | undefined;
  private readonly sessions = new LRUCache<string, Buffer>({ max: 1000 });

  constructor(
    private readonly guard: AddressGuard,
    private readonly settings: ConnectorSettings,
  ) {
    this.trust = new Trust(settings.callbackCa);
    this.proxy = settings.proxyUrl ? new URL(settings.proxyUrl) : undefined;
  }

  /** It has no timeout: the caller cancels the dial, and then waits no longer. */
  async open(endpoint: Endpoint, dial: Dial, protocols: string[]): Promise<Socket> {
    const url = new URL(endpoint.origin);
    const [host, isTls] = [hostOf(url), url.protocol === 'https:'];
    const addresses = await this.guard.addressesOf(host);
    if (dial.cancelled) throw new Error('The connection is no longer wanted.');
    const socket = await this.reach(host, addresses, Number(url.port || (isTls ? 443 : 80)), dial);
    dial.stage = 'handshaking';
    const ready = isTls ? await this.secure(socket, endpoint, host, protocols, dial) : socket;
    dial.stage = 'open';
    return ready;
  }

  /** Whether the host has left the address. While it does not resolve, a connection that works is the best there is. */
  hasMoved({ origin }: Endpoint, address: string): Promise<boolean> {
    return this.guard.addressesOf(hostOf(new URL(origin))).then(
      (addresses) => !addresses.includes(address),
      (error: unknown) => error instanceof AddressRefused,
    );
  }

  private reach(host: string, addresses: string[], port: number, dial: Dial): Promise<Socket> {
    const { proxy } = this;
    const { noProxy = [] } = this.settings;
    const direct = proxy ? addresses.filter((address) => isExempt(noProxy, host, address, port)) : addresses;
    if (proxy && direct.length === 0) {
      dial.stage = 'tunnelling';
      // This machine's order of the families says nothing about the proxy's.
      const ordered = addresses.toSorted((a, b) => Number(isIPv6(a)) - Number(isIPv6(b)));
      return firstToConnect(ordered, dial, (address, own) => tunnel(proxy, address, port, this.trust.common, own));
    }
    dial.stage = 'connecting';
    return firstToConnect(direct, dial, (address, own) => {
      const options = { host: address, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
      return whenReady(own.hold(connect(options)), 'connect');
    });
  }

  private secure(socket: Socket, endpoint: Endpoint, host: string, protocols: string[], dial: Dial): Promise<Socket> {
    const { poolKey } = endpoint;
    const session = this.sessions.get(poolKey);
    const secure = connectTls({
      socket,
      host,
      // The name of a server has no final dot in TLS, and an address is no name.
      ...(isIP(host) ? {} : { servername: host.replace(/\.$/, '') }),
      secureContext: this.trust.contextFor(endpoint),
      ALPNProtocols: protocols,
      ...(session ? { session } : {}),
    });
    secure.on('session', (next: Buffer) => this.sessions.set(poolKey, next));
    secure.on('error', () => this.sessions.delete(poolKey));
    return whenReady(dial.hold(secure), 'secureConnect');
  }
}
