import type { Body } from '../../client/index.js';
import { digestOf } from '../../src/domain/identity.js';
import { JsonSlicer } from '../../src/domain/json-slicer.js';
import { rawArray, withRawField } from '../../src/domain/message.js';
import { type Client, Refused } from '../client/client.js';
import { PATIENCE_MS, retrying, Unavailable } from '../client/retry.js';
import { CommandError } from '../failure.js';
import type { Value } from './values.js';

/** How the service names an item of a batch. */
const ITEM_LABEL = /^Item \[(\d+)\], line \d+: /;

export type Addressing = Pick<Body<'trigger'>, 'accounts' | 'broadcast' | 'channels'>;

export interface UploadPlan {
  inputName: string;
  key: string;
  /** With it the values are payloads of this type; without it they are whole events. */
  event: string | undefined;
  /** The audience and channels of the events that name none of their own. */
  addressing: Addressing;
}

/**
 * Sends the batches of one input, in order. Each event's idempotency key is made of the run's key and the event's
 * place in the input, so no retry and no second run with that key stores it twice, however the batches fall.
 */
export class Upload {
  readonly totals = { accepted: 0, duplicates: 0 };
  /** Whether the service may have stored something. */
  hasBegun = false;
  private readonly keyPrefix: string;

  constructor(
    private readonly client: Client,
    private readonly plan: UploadPlan,
  ) {
    this.keyPrefix = digestOf(plan.key);
  }

  get stored(): number {
    return this.totals.accepted + this.totals.duplicates;
  }

  async send(batch: Value[]): Promise<void> {
    const body = rawArray(batch.map(({ bytes }, index) => this.eventOf(bytes, this.stored + index)));
    const post = () => this.client.call('triggerBatch', { body });
    this.hasBegun = true;
    try {
      const { data } = await retrying(post, PATIENCE_MS);
      for (const { duplicate } of data) this.totals[duplicate ? 'duplicates' : 'accepted']++;
    } catch (error) {
      if (!(error instanceof Unavailable)) this.hasBegun = this.stored > 0;
      if (!(error instanceof Refused)) throw error;
      await this.handleRefusal(error, batch);
    }
  }

  private async handleRefusal(refusal: Refused, batch: Value[]): Promise<void> {
    const [label, index] = ITEM_LABEL.exec(refusal.message) ?? [];
    // The limit on a batch is the service's setting, or its proxy's, and shows only here.
    if (refusal.status === 413 && !label && batch.length > 1) {
      const half = Math.ceil(batch.length / 2);
      await this.send(batch.slice(0, half));
      return this.send(batch.slice(half));
    }
    if (!label && refusal.status !== 413) throw refusal;
    const { line } = batch[Number(index ?? 0)] as Value;
    throw new CommandError(`${this.plan.inputName}, line ${line}: ${refusal.message.replace(ITEM_LABEL, '')}`);
  }

  private eventOf(bytes: Buffer, place: number): Buffer {
    const { event, addressing } = this.plan;
    const added = { idempotency_key: `${this.keyPrefix}.${place}`, ...addressing };
    if (event !== undefined) return withRawField({ event, ...added }, 'payload', bytes);

    const members = new JsonSlicer(bytes).members();
    if (members.get('idempotency_key')?.toString() === 'null') members.delete('idempotency_key');
    if (members.has('accounts')) added.broadcast = undefined;
    for (const [name, value] of Object.entries(added)) {
      if (value && !members.has(name)) members.set(name, Buffer.from(JSON.stringify(value)));
    }
    const parts = [...members].flatMap(([name, raw], i) => [
      Buffer.from(`${i ? ',' : '{'}${JSON.stringify(name)}:`),
      raw,
    ]);
    return Buffer.concat([...parts, Buffer.from('}')]);
  }
}
