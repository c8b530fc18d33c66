import t from 'tap';
import { mayReach, parseNetwork } from '../../dist/src/domain/address-policy.js';

const words = (text) => text.trim().split(/\s+/);
const reachable = (addresses, networks = '') =>
  words(addresses).filter((address) => mayReach(address, networks ? words(networks).map(parseNetwork) : []));

const NOT_PUBLIC = {
  'unspecified and loopback': '0.0.0.0 0.1.2.3 127.0.0.1 127.255.255.254 :: ::1 0:0:0:0:0:0:0:1',
  private: '10.0.0.0 10.255.255.255 172.16.0.0 172.31.255.255 192.168.0.1 100.64.0.0 100.127.255.255 fc00::1 fdff::1',
  'link-local and site-local': '169.254.0.1 169.254.255.254 fe80::1 fe80::1%eth0 febf::1 fec0::1',
  'multicast and broadcast': '224.0.0.1 239.255.255.255 255.255.255.255 ff02::1',
  reserved: '192.0.0.1 192.0.2.1 198.18.0.1 198.19.255.255 198.51.100.1 203.0.113.1 240.0.0.1 2001:db8::1 100::1',
  'IPv4 inside IPv6': '::ffff:127.0.0.1 ::ffff:a00:1 ::7f00:1 ::ffff:0:a00:1 64:ff9b::a00:1 64:ff9b:1::1',
  tunnels: '2002:7f00:1:: 2001:0:a00:1::1',
  'not an address': 'localhost 1.2.3.4.5 256.0.0.1 ::g',
};
for (const [kind, addresses] of Object.entries(NOT_PUBLIC)) {
  t.test(`refused: ${kind}`, async (t) => t.same(reachable(addresses), []));
}

t.test('public addresses pass, up to the edges of the private ranges', async (t) => {
  const addresses = `9.255.255.255 11.0.0.0 172.15.255.255 172.32.0.0 100.63.255.255 100.128.0.0 223.255.255.255
    2600::1 ::ffff:11.0.0.1 64:ff9b::b00:1`;
  t.same(reachable(addresses), words(addresses));
});

t.test('an allowed network lets its own addresses through, in any form, and no others', async (t) => {
  const inside = '10.1.0.0 10.1.255.255 ::ffff:10.1.2.3 fd00:1::5 127.0.0.2';
  t.same(reachable(`${inside} 10.2.0.0 fd00:2::5 127.0.0.1 ::1`, '10.1.0.0/16 fd00:1::/32 127.0.0.2'), words(inside));
  t.same(reachable('10.0.0.1 ::ffff:10.0.0.1 fd00::1', '::/0'), ['fd00::1'], 'all of IPv6 does not include IPv4');
});

t.test('a network in a form that is easily misread is not parsed', async (t) => {
  t.same(words('10/8 010.0.0.0/8 0x0a.0.0.0/8 10.0.0.0/33 10.0.0.0/ fd00::/129 intranet').filter(parseNetwork), []);
});
