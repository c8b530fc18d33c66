import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';

/** A loopback CONNECT proxy that wants a login, keeps the `targets` it is asked for, and dials 127.0.0.1 only. */
export async function startProxy(t, { tls } = {}) {
  const proxy = { targets: [], login: 'egress:p@ss' };
  const sockets = new Set();
  const server = tls ? createTlsServer(tls) : createServer();
  server.on('connect', ({ url: target, headers }, socket) => {
    sockets.add(socket.on('error', () => {}));
    proxy.targets.push(target);
    const [host, port] = target.split(':');
    if (headers['proxy-authorization'] !== `Basic ${btoa(proxy.login)}`) return socket.end('HTTP/1.1 407 Who\r\n\r\n');
    if (host !== '127.0.0.1') return socket.end('HTTP/1.1 403 No\r\n\r\n');
    const upstream = connect(port, host, () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    return pipeline(socket, upstream, socket, () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  proxy.url = `${tls ? 'https' : 'http'}://egress:p%40ss@127.0.0.1:${server.address().port}`;
  return proxy;
}
