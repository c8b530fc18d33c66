import { once } from 'node:events';

/**
 * @param {import('node:net').Server} server
 * @returns {Promise<number>} its port on loopback
 */
export async function listen(server) {
  // With the default backlog a burst of connections is dropped, and each then waits a second to try again.
  await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }), 'listening');
  return server.address().port;
}
