import { LRUCache } from 'lru-cache';
import type { RetryPolicy } from '../../src/domain/health.js';
import type { Keyring } from '../../src/domain/keyring.js';
import type { Options } from '../../src/domain/options.js';
import type { Sender, Target } from '../../src/outbound/sender.js';
import { type Fields, readConfiguration } from '../../src/store/subscriptions/subscription-fields.js';

export interface Prepared {
  options: Options;
  target: Target;
  policy: RetryPolicy;
  /** As Redis last told them. The lane's ledger keeps `recent_minutes` up to date. */
  fields: Fields;
}

/** Subscriptions unsealed once, with their signing keys and OAuth2 tokens, until they change. */
export class TargetCache {
  private readonly cache = new LRUCache<string, Prepared>({ max: 150_000 });

  constructor(
    private readonly keyring: Keyring,
    private readonly sender: Sender,
    private readonly maxFailures: number,
  ) {}

  /** The fields that Redis left out of a claim, unless they have been forgotten. */
  known(id: string, version: string | undefined): Fields | undefined {
    const fields = this.cache.peek(id)?.fields;
    return fields?.version === version ? fields : undefined;
  }

  get(id: string, fields: Fields): Prepared {
    // Every change seals the callback anew, so its ciphertext stands for the whole configuration.
    const cached = this.cache.get(id);
    if (cached && cached.fields.callback === fields.callback) return Object.assign(cached, { fields });
    const { options, callback } = readConfiguration(id, fields, this.keyring);
    const target = this.sender.prepare({ options, callback });
    const policy = { schedule: target.retrySchedule, maxFailures: this.maxFailures, ordered: options.ordered };
    const prepared = { options, target, policy, fields };
    this.cache.set(id, prepared);
    return prepared;
  }
}
