import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';

const REFUSED_DELAY_MS = 200;

/**
 * BullMQ waits before it asks for a job again only when the connection is lost. While Redis answers with an error,
 * such as NOREPLICAS or MISCONF, it would ask as fast as both can go.
 */
export class PacedWorker extends Worker {
  protected override async moveToActive(token: string, name?: string): ReturnType<Worker['moveToActive']> {
    try {
      return await super.moveToActive(token, name);
    } catch (error) {
      await sleep(REFUSED_DELAY_MS);
      throw error;
    }
  }
}
