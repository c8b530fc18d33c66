import type { Keyring } from '../../domain/keyring.js';
import { type Configuration, maxRequestsInFlight, type Options } from '../../domain/options.js';
import type { Definition } from '../../domain/subscription.js';

/** How a subscription's configuration is laid out in its hash. */
export type Fields = Record<string, string | undefined>;
export type FlatFields = (string | number)[];

/** The most entries that a lane takes at once, which bounds the work of one script. */
export const MAX_TAKE = 1000;

/** Entries enough to fill the lane's window once. A rate limit needs no more than it can send in a moment. */
export function windowEntries(options: Options): number {
  const requests = Math.min(maxRequestsInFlight(options), Math.ceil((options.rate_limit ?? Infinity) / 10));
  return Math.min(requests * options.batch_size, MAX_TAKE);
}

/** Scripts need three of the options, so those also stand as fields of their own. */
export function configurationFields(id: string, { options, callback }: Configuration, keyring: Keyring): FlatFields {
  return Object.entries({
    options: JSON.stringify(options),
    callback: keyring.seal(JSON.stringify(callback), id),
    ordered: options.ordered ? 1 : 0,
    batch_size: options.batch_size,
    window: windowEntries(options),
  }).flat();
}

export function readConfiguration(id: string, fields: Fields, keyring: Keyring): Configuration {
  return { options: JSON.parse(fields.options ?? ''), callback: JSON.parse(keyring.open(fields.callback ?? '', id)) };
}

/** Each is undefined where the hash lacks it, which means what format 1 meant. */
export function definitionFields({ events, channels, metadata, ownId, disabled }: Definition): Fields {
  return {
    events: events.length > 1 ? JSON.stringify(events) : undefined,
    channels: channels.length > 0 ? JSON.stringify(channels) : undefined,
    metadata: Object.keys(metadata).length > 0 ? JSON.stringify(metadata) : undefined,
    own_id: ownId,
    disabled: disabled ? '1' : undefined,
  };
}

export function readDefinition(id: string, fields: Fields, keyring: Keyring): Definition {
  return {
    ...readConfiguration(id, fields, keyring),
    events: fields.events ? JSON.parse(fields.events) : [fields.event],
    channels: JSON.parse(fields.channels ?? '[]'),
    metadata: JSON.parse(fields.metadata ?? '{}'),
    ownId: fields.own_id,
    disabled: fields.disabled === '1',
  };
}
