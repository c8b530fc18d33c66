import { randomUUID } from 'node:crypto';
import { withRawField } from '../../src/domain/message.js';
import { Client } from '../client/client.js';
import { PATIENCE_MS, retrying } from '../client/retry.js';
import type { ServiceOptions } from '../client/target.js';
import { CommandError, onInterrupt, usageError } from '../failure.js';
import { argumentInput, fileInput, type Input } from '../input.js';
import { Progress } from '../output/progress.js';
import { counted, harmless, note, printResult, terminal, warn } from '../output/terminal.js';
import { inBatches } from '../trigger/batches.js';
import { wholeEventWarning } from '../trigger/slips.js';
import { type Addressing, Upload } from '../trigger/upload.js';
import { type Value, ValueReader } from '../trigger/values.js';

const EXAMPLE = `hooklane trigger invoice.paid '{"amount":120}'`;

interface TriggerOptions extends ServiceOptions {
  file?: string;
  lines?: boolean;
  account?: string[];
  broadcast?: boolean;
  channel?: string[];
  idempotencyKey?: string;
}

function addressingOf({ account, broadcast, channel }: TriggerOptions): Addressing {
  return { accounts: account, broadcast, channels: channel };
}

function inputOf(payload: string | undefined, { file }: TriggerOptions): Input {
  if (payload !== undefined && file !== undefined) throw usageError('Give a payload or --file, not both.');
  if (payload !== undefined) return payload === '-' ? fileInput('-') : argumentInput(payload);
  if (file === undefined && terminal.in.isTTY)
    throw usageError(`Give a payload, --file or standard input, as in: ${EXAMPLE}`);
  return fileInput(file ?? '-');
}

async function onlyValue(input: Input): Promise<Value> {
  const values = new ValueReader(input).values();
  const first = await values.next();
  if (first.done) throw new CommandError(`${input.name} is empty. A payload is a JSON value, such as {}.`);
  if ((await values.next()).done) return first.value;
  throw new CommandError(`${input.name} has several JSON values. Add --lines to trigger an event for each.`);
}

async function triggerOne(client: Client, event: string, input: Input, options: TriggerOptions): Promise<void> {
  const payload = await onlyValue(input);
  const slip = wholeEventWarning(input.name, [payload], options.account !== undefined);
  if (slip) warn(slip);
  const body = withRawField({ event, ...addressingOf(options) }, 'payload', payload.bytes);
  const key = options.idempotencyKey;
  // A header is sent a byte for each character, and the service reads it as UTF-8.
  const headers = key === undefined ? undefined : { 'idempotency-key': Buffer.from(key).toString('latin1') };
  const post = () => client.call('trigger', { body, headers });
  // Only a key makes a retry safe. None is made up, because a key turns the service's md5 window off.
  printResult(options, await retrying(post, headers ? PATIENCE_MS : 0), ({ id, event: type, duplicate }) =>
    harmless(duplicate ? `Already triggered ${type} as ${id}` : `Triggered ${type} as ${id}`),
  );
}

async function triggerMany(
  client: Client,
  event: string | undefined,
  input: Input,
  options: TriggerOptions,
): Promise<void> {
  const key = options.idempotencyKey ?? randomUUID();
  const upload = new Upload(client, { inputName: input.name, key, event, addressing: addressingOf(options) });
  const progress = new Progress();
  const howToResume = (): string =>
    `${counted(upload.stored, 'event')} confirmed so far. To send the rest and nothing twice, ` +
    `run the command again within 24 hours with: --idempotency-key ${key}`;
  const forgetInterrupt = onInterrupt(() => note(`\n${howToResume()}`));
  let slip: string | undefined;

  try {
    const reader = new ValueReader(input);
    const values = event === undefined ? reader.objects() : reader.values();
    for await (const batch of inBatches(values, input.share() === undefined)) {
      if (event !== undefined && !slip) {
        slip = wholeEventWarning(input.name, batch, options.account !== undefined);
        if (slip) warn(slip);
      }
      const share = input.share();
      if (upload.stored > 0)
        progress.show(`Sent ${counted(upload.stored, 'event')}${share ? `, read ${Math.floor(share * 100)}%` : ''}`);
      await upload.send(batch);
    }
  } catch (error) {
    if (error instanceof CommandError)
      error.message += upload.hasBegun ? `\n${howToResume()}` : ' Nothing was triggered.';
    throw error;
  } finally {
    forgetInterrupt();
    progress.clear();
  }
  if (upload.stored === 0) throw new CommandError(`${input.name} has no events.`);
  printResult(options, upload.totals, ({ accepted, duplicates }) => {
    const repeats = duplicates > 0 ? `, and left out ${counted(duplicates, 'duplicate')}` : '';
    return `Triggered ${counted(accepted, 'event')}${repeats}.`;
  });
}

export function trigger(
  event: string | undefined,
  payload: string | undefined,
  options: TriggerOptions,
): Promise<void> {
  if (/^\s*(\{|\[)/.test(event ?? '') && payload === undefined)
    throw usageError(`The event type comes first, as in: ${EXAMPLE}`);
  if (options.lines && event === undefined) throw usageError('--lines needs the event type of the payloads.');
  if (options.idempotencyKey !== undefined && !/^\P{Cc}+$/u.test(options.idempotencyKey.trim()))
    throw usageError('--idempotency-key takes text without control characters.');
  const input = inputOf(payload, options);
  const client = new Client(options, ['trigger', 'manage']);
  return event === undefined || options.lines
    ? triggerMany(client, event, input, options)
    : triggerOne(client, event, input, options);
}
