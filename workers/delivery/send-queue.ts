import { limits } from '../../src/domain/limits.js';
import { mostBytesInBatch } from '../../src/domain/message.js';
import type { Options } from '../../src/domain/options.js';
import { encodeProgress } from '../../src/store/lanes/health-fields.js';
import type { Call, Delivery } from './ledger.js';

/** The deliveries that a lane has taken and not yet sent, in the order to send them. */
export class SendQueue {
  bytes = 0;
  private deliveries: Delivery[] = [];

  get length(): number {
    return this.deliveries.length;
  }

  push(delivery: Delivery): void {
    this.deliveries.push(delivery);
    this.bytes += delivery.bytes;
  }

  /** What the next request carries. The queue must not be empty. */
  nextRequest(options: Options): Call['deliveries'] {
    const count = this.batchLength(options);
    const next = (count === 1 ? [this.deliveries.shift()] : this.deliveries.splice(0, count)) as Call['deliveries'];
    for (const { bytes } of next) this.bytes -= bytes;
    return next;
  }

  has(position: number): boolean {
    return this.deliveries.some((delivery) => delivery.position === position);
  }

  clear(): Delivery[] {
    const { deliveries } = this;
    this.deliveries = [];
    this.bytes = 0;
    return deliveries;
  }

  /** A batch has one verdict, so its deliveries must be at the same point of their schedule. */
  private batchLength(options: Options): number {
    const first = this.deliveries[0] as Delivery;
    const most = Math.min(options.batch_size, first.progress.batchLimit || Infinity);
    if (most === 1) return 1;
    const pointOf = ({ progress }: Delivery): string => encodeProgress({ ...progress, asked: false });
    let bytes = 0;
    const end = this.deliveries.findIndex((next, count) => {
      bytes += mostBytesInBatch(next.event, options);
      const isAlike = next.progress === first.progress || pointOf(next) === pointOf(first);
      return count > 0 && (count === most || !isAlike || bytes > limits.batchDeliveryBytes);
    });
    return end < 0 ? this.length : end;
  }
}
