import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
export type Network = [Address, number];

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');

/** A CIDR, or one address. */
export function parseNetwork(text: string): Network | undefined {
  const cidr = text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`;
  const [address = ''] = cidr.split('/');
  // The parser also takes `10/8` and octal parts, and reads them as few people mean them.
  const plain = ipaddr.IPv4.isValidFourPartDecimal(address) || ipaddr.IPv6.isValid(address);
  return plain && ipaddr.isValidCIDR(cidr) ? ipaddr.parseCIDR(cidr) : undefined;
}

function within(address: Address, network: Network): boolean {
  return address.kind() === network[0].kind() && address.match(network);
}

/** An IPv4-mapped or NAT64 address reaches the IPv4 address inside it, so that is the one to judge. */
function destinationOf(text: string): Address {
  const address = ipaddr.process(text);
  return within(address, NAT64) ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address;
}

export function isWithin(text: string, network: Network): boolean {
  return within(destinationOf(text), network);
}

/** Whether a callback may reach the address: it is public, or the operator has allowed its network. */
export function mayReach(text: string, allowed: Network[]): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = destinationOf(text);
  if (allowed.some((network) => within(address, network))) return true;
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || within(address, GLOBAL_IPV6));
}
