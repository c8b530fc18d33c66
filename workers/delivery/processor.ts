import type { Job } from 'bullmq';
import type { JobData } from '../../src/store/redis/jobs.js';
import type { DeliveryContext } from './context.js';
import { Turn } from './turn.js';

/** Runs each lane job as a turn, and passes nudges and the order to stop on to the turns under way. */
export function laneProcessor(context: DeliveryContext): (job: Job<JobData['lanes']>) => Promise<void> {
  const { store, stopping } = context;
  const turns = new Map<string, Turn>();

  store.signals.listen('turns', (message) => {
    for (const nudge of message.split(' ')) {
      const [turn = '', lane = ''] = nudge.split(':');
      turns.get(turn)?.nudge(lane);
    }
  });
  stopping.addEventListener('abort', () => {
    for (const turn of turns.values()) turn.close();
  });

  return async ({ id: jobId = '', token = '', data }) => {
    const turn = new Turn(store.shards.at(data.shard), context);
    turns.set(turn.id, turn);
    try {
      await turn.run({ jobId, token }, data.at);
    } finally {
      turns.delete(turn.id);
    }
  };
}
