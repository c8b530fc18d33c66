import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity, connect } from 'node:tls';
import type { RedisNode } from '../../domain/redis-url.js';

const HANDSHAKE_MS = 3000;

/**
 * Verifies a node that was named by the URL or announced by another node. Hosted clusters and Sentinels announce
 * addresses, while their certificates bear the name in the URL, so an address may show a certificate for such a name.
 */
export function verifying(ca: string | undefined, urlHosts: string[], dialled?: string): ConnectionOptions {
  return {
    ca,
    checkServerIdentity(asked, certificate) {
      const host = dialled ?? asked;
      const fault = checkServerIdentity(host, certificate);
      const bearsUrlName = (): boolean =>
        urlHosts.some((name) => !isIP(name) && !checkServerIdentity(name, certificate));
      return fault && isIP(host) && bearsUrlName() ? undefined : fault;
    },
  };
}

/** TLS for one node. Node sends no server name unless it is given one, and hosted Redis is often routed by it. */
export function tlsFor(host: string, ca: string | undefined, urlHosts: string[]): ConnectionOptions {
  const servername = [host, ...urlHosts].find((name) => !isIP(name));
  return { ...verifying(ca, urlHosts, host), servername };
}

/** What is wrong with the nodes' certificates, if something is with every one. */
export async function certificateFault(nodes: RedisNode[], ca: string | undefined): Promise<Error | undefined> {
  const hosts = nodes.map(({ host }) => host);
  const faultOf = (node: RedisNode): Promise<Error | undefined> =>
    new Promise((resolve) => {
      const socket = connect({ ...node, ...tlsFor(node.host, ca, hosts) }, () => socket.destroy());
      socket.setTimeout(HANDSHAKE_MS, () => socket.destroy());
      socket.on('error', resolve).on('close', () => resolve(undefined));
    });
  const faults = await Promise.all(nodes.map(faultOf));
  return faults.every((fault) => fault?.message.includes('certificate')) ? faults[0] : undefined;
}
