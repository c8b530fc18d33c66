import { encodeAttempt } from '../../domain/attempt-record.js';
import type { EventLog } from '../log/event-log.js';
import { asList } from '../redis/scripts.js';
import { type Page, type PageRequest, pageOf, type Shards } from '../redis/shards.js';
import type { StoredSubscription } from '../subscriptions/subscriptions.js';
import { positionOfEntry } from './entries.js';

export type DeliveryStatus = 'pending' | 'retrying' | 'failed';

/** An event that a subscription is still owed, or that used up its retries. */
export interface Delivery {
  position: number;
  status: DeliveryStatus;
  tries: number;
  /** The earliest time of its next attempt; absent when it is failed or its subscription is inactive. */
  nextAttemptAt?: number | undefined;
}

type RawDelivery = Omit<Delivery, 'position'> & { entry: string; progress?: string };

function decode({ entry, status, tries, nextAttemptAt }: RawDelivery): Delivery {
  return { position: positionOfEntry(entry), status, tries, nextAttemptAt };
}

/** Looks into lanes and changes single deliveries, on behalf of the API. */
export class Deliveries {
  constructor(
    private readonly shards: Shards,
    private readonly log: EventLog,
  ) {}

  /** Oldest first. A cursor is a position. */
  async page(
    { shard, id }: StoredSubscription,
    request: PageRequest,
    status?: DeliveryStatus,
  ): Promise<Page<Delivery>> {
    const input = { id, status, after: request.cursor ?? '0', count: request.limit + 1 };
    const { found } = await shard.run<{ found: RawDelivery[] }>('lanes/list-deliveries', input);
    return pageOf(asList(found).map(decode), request.limit, ({ position }) => String(position));
  }

  /** The delivery if there is one, and whether the fan-out has reached the event. */
  async find({ shard, id }: StoredSubscription, position: number): Promise<{ delivery?: Delivery; routed: boolean }> {
    const input = { id, position: String(position) };
    const { found, routed } = await shard.run<{ found?: RawDelivery; routed: boolean }>('lanes/find-delivery', input);
    return { delivery: found && decode(found), routed };
  }

  /** Makes a delivery due now; a failed one starts its schedule again. False when there is none. */
  async retry({ shard, id }: StoredSubscription, position: number): Promise<boolean> {
    return (await shard.run<{ found: boolean }>('lanes/retry-delivery', { id, position: String(position) })).found;
  }

  /** Drops a delivery and notes that in the attempt log. False when there is none. */
  async skip({ shard, id }: StoredSubscription, position: number): Promise<boolean> {
    const noCall = { number: 0, status: null, durationMs: 0, error: null, response: '', batchId: null };
    const record = encodeAttempt({ time: Date.now(), eventId: this.log.idOf(position), outcome: 'skipped', ...noCall });
    return (await shard.run<{ found: boolean }>('lanes/skip-delivery', { id, position: String(position), record }))
      .found;
  }

  /** Makes every waiting retry of every active subscription due now, and counts them. */
  async resendAll(): Promise<number> {
    let total = 0;
    for (const shard of this.shards.all) {
      let after: string | undefined = '';
      while (after !== undefined) {
        const reply: { count: number; after?: string } = await shard.run('lanes/resend', { after });
        total += reply.count;
        after = reply.after;
      }
    }
    return total;
  }
}
