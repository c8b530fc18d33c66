import { isWithin, type Network, parseNetwork } from './address-policy.js';

/** One entry of `WEBHOOK_NO_PROXY`. A domain takes in its subdomains, as it does for curl; the empty one is `*`. */
export type ProxyExemption = ({ domain: string } | { network: Network }) & { port?: number };

const HOST_AND_PORT = /^(?:\[([\da-f:.]+)\]|([^:[\]]+))(?::(\d{1,5}))?$/;

export function parseProxyExemption(text: string): ProxyExemption | undefined {
  if (text === '*') return { domain: '' };
  const whole = parseNetwork(text);
  if (whole) return { network: whole };
  const [, ipv6, host = ipv6 ?? '', port] = HOST_AND_PORT.exec(text.toLowerCase()) ?? [];
  const only = port ? { port: Number(port) } : {};
  const network = parseNetwork(host);
  if (network) return { network, ...only };
  const name = host.replace(/^\*?\./, '').replace(/\.$/, '');
  // What is left of an address that did not parse, such as `10.*` or `10.0`, is no name.
  if (!/^[\p{L}\p{N}_.-]+$/u.test(name) || /^[\d.]+$/.test(name) || !URL.canParse(`http://${name}`)) return undefined;
  return { domain: new URL(`http://${name}`).hostname, ...only };
}

/** Whether a connection to this address of the host goes past the proxy. */
export function isExempt(exemptions: ProxyExemption[], hostname: string, address: string, port: number): boolean {
  const name = `.${hostname.replace(/\.$/, '')}`;
  return exemptions.some((exemption) => {
    if (exemption.port !== undefined && exemption.port !== port) return false;
    if ('network' in exemption) return isWithin(address, exemption.network);
    return exemption.domain === '' || name.endsWith(`.${exemption.domain}`);
  });
}
