import type { Job } from 'bullmq';
import { commitStep, type FanoutStep, type StepResult } from '../../src/store/lanes/fan-out.js';
import type { JobData } from '../../src/store/redis/jobs.js';
import type { Shard } from '../../src/store/redis/shards.js';
import type { DeliveryContext } from './context.js';
import { Turn } from './turn.js';

/** A worker's turns. Lanes join one that has room, so that they share its scripts. */
export class OpenTurns {
  private readonly turns = new Map<string, Turn>();

  constructor(private readonly context: DeliveryContext) {
    const { store, stopping } = context;
    store.signals.listen('turns', (message) => {
      for (const nudge of message.split(' ')) {
        const [turn = '', lane = ''] = nudge.split(':');
        this.turns.get(turn)?.nudge(lane);
      }
    });
    store.signals.listen('erased', (message) => {
      const position = Number(message);
      context.events.forget(position);
      for (const turn of this.turns.values()) for (const lane of turn.lanes.values()) lane.window.forget(position);
    });
    stopping.addEventListener('abort', () => {
      for (const turn of this.turns.values()) turn.close();
    });
  }

  async run({ id: jobId = '', token = '', data }: Job<JobData['lanes']>): Promise<void> {
    const shard = this.context.store.shards.at(data.shard);
    // More lanes would only wait for connections too, and setting them up would delay those that have one.
    await this.context.sender.whenCaughtUp();
    const open = this.withRoom(shard);
    if ((await open?.host((host) => open.claim(host, data.at))) === 'done') return;
    const turn = new Turn(shard, this.context);
    this.turns.set(turn.id, turn);
    await turn.run({ jobId, token }, data.at).finally(() => this.turns.delete(turn.id));
  }

  async commit(shard: Shard, step: FanoutStep): Promise<StepResult> {
    const turn = step.isWide ? undefined : this.withRoom(shard);
    return turn ? turn.host((host) => commitStep(shard, { ...step, host })) : (await commitStep(shard, step)).result;
  }

  private withRoom(shard: Shard): Turn | undefined {
    for (const turn of this.turns.values()) if (turn.shard === shard && turn.canHost) return turn;
    return undefined;
  }
}
