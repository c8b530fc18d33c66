import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 20;
const EXPIRED = Symbol('expired');

/**
 * Polls `condition` and returns its first truthy value. A condition that throws counts as not met yet, and one that
 * hangs still times out.
 */
export async function until(condition, { timeout = 20000, label } = {}) {
  // Made here so that its stack shows the test that waited.
  const failure = new Error(`Timed out after ${timeout} ms waiting for ${label ?? condition}`);
  let timer;
  const expiry = new Promise((resolve) => {
    timer = setTimeout(resolve, timeout, EXPIRED);
  });
  const check = async () => {
    try {
      return await condition();
    } catch (error) {
      failure.cause = error;
    }
  };
  try {
    for (;;) {
      const value = (await Promise.race([expiry, check()])) || (await Promise.race([expiry, sleep(POLL_MS)]));
      if (value === EXPIRED) throw failure;
      if (value) return value;
    }
  } finally {
    clearTimeout(timer);
  }
}

const givenPorts = new Set();

/**
 * A loopback port that was free a moment ago. It is below the range from which the system serves port 0 and outgoing
 * connections, so those cannot take it before it is used, or while its server restarts.
 */
export async function freePort() {
  for (;;) {
    const port = randomInt(12_000, 32_000);
    if (givenPorts.has(port)) continue;
    givenPorts.add(port);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
    } catch (error) {
      if (error.code === 'EADDRINUSE') continue;
      throw error;
    }
    await once(server.close(), 'close');
    return port;
  }
}
