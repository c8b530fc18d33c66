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

/** A loopback port that was free a moment ago. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
