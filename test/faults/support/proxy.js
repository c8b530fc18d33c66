import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP proxy in front of a loopback Redis, which can act between a command and its reply. */
export async function startProxy(t, port) {
  const sockets = new Set();
  const traps = new Set();

  const server = createServer({ noDelay: true }, (client) => {
    const redis = connect({ port, host: '127.0.0.1', noDelay: true });
    const cut = () => {
      client.destroy();
      redis.destroy();
    };
    for (const socket of [client, redis]) {
      sockets.add(socket);
      socket.on('error', cut).on('close', () => {
        sockets.delete(socket);
        cut();
      });
    }
    redis.pipe(client);
    client.on('data', (chunk) => {
      const trap = [...traps].find(({ pattern }) => pattern.test(chunk.toString('latin1')));
      if (!trap) return redis.write(chunk);
      traps.delete(trap);
      client.pause();
      redis.unpipe(client);
      if (trap.halfway) return redis.write(chunk.subarray(0, chunk.length >> 1), () => trap.spring(cut));
      redis.once('data', () => trap.spring(cut)).resume();
      // The rest of a long command must still get through.
      client.resume();
      redis.write(chunk);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });

  return {
    url: `redis://127.0.0.1:${server.address().port}`,
    /**
     * Waits for a command that matches, lets Redis run it and withholds the reply; with `halfway`, lets Redis have
     * only half of the bytes. Resolves to the function that cuts that connection.
     */
    intercept(pattern, { halfway = false } = {}) {
      return new Promise((spring, reject) => {
        traps.add({ pattern, halfway, spring });
        setTimeout(() => reject(new Error(`No command matched ${pattern}`)), 60_000).unref();
      });
    },
  };
}
