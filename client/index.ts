import { unexpectedAnswer } from './error.js';
import { eventJson, idempotencyHeader } from './events.js';
import { retrying } from './retry.js';
import { type AnyInput, type ClientOptions, type RawAnswer, send } from './transport.js';
import type { Answer, Arguments, Body, CallOptions, Item, ListOperation, Operation } from './types.js';

export { HooklaneError } from './error.js';
export { RawJson } from './events.js';
export type * from './types.js';
export type { ClientOptions };

export interface TriggerOptions extends CallOptions {
  /** A random one by default. Give your own, such as a row's id, to be safe across restarts too. */
  idempotencyKey?: string | undefined;
}

interface Page {
  data: unknown[];
  next: string | null;
  has_more?: boolean;
}

/** The Hooklane API. A refusal or a missing answer is thrown as a `HooklaneError`. */
export class Hooklane {
  // A real private field, so that logging the client shows no token.
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    if (!/^https?:\/\//i.test(String(options.url))) throw new TypeError('url must start with http:// or https://.');
    this.#options = options;
  }

  /** The same client, acting for the account. */
  forAccount(userId: string | number): Hooklane {
    // Without an account it would act for all of them.
    if (!userId && userId !== 0) throw new TypeError('forAccount needs a user_id.');
    return new Hooklane({ ...this.#options, account: String(userId) });
  }

  /** Any operation, by its `operationId`. */
  call<Op extends Operation>(operation: Op, ...[input]: Arguments<Op>): Promise<Answer<Op>> {
    return this.#parsed(operation, input as AnyInput);
  }

  /** The answer unparsed, with payloads as their producers wrote them. */
  async bytes<Op extends Operation>(operation: Op, ...[input]: Arguments<Op>): Promise<Uint8Array> {
    return (await this.#send(operation, input as AnyInput)).bytes;
  }

  async text<Op extends Operation>(operation: Op, ...input: Arguments<Op>): Promise<string> {
    return new TextDecoder().decode(await this.bytes(operation, ...input));
  }

  /** Every item of a list. A page is fetched when it is reached. */
  async *list<Op extends ListOperation>(operation: Op, ...[given]: Arguments<Op>): AsyncGenerator<Item<Op>> {
    for (let input = (given ?? {}) as AnyInput; ; ) {
      const { data, next, has_more: hasMore = next !== null } = await this.#parsed<Page>(operation, input);
      yield* data as Item<Op>[];
      if (!hasMore) return;
      input = { ...input, query: { ...input.query, cursor: next } };
    }
  }

  /** Retries under one idempotency key, so the event is stored once. */
  trigger(event: Body<'trigger'>, options?: TriggerOptions): Promise<Answer<'trigger'>> {
    return this.#once('trigger', eventJson(event), options);
  }

  /** Up to 1,000 events, all or none, with retries as in `trigger`. */
  async triggerBatch(events: Body<'triggerBatch'>, options?: TriggerOptions): Promise<Answer<'trigger'>[]> {
    const body = `[${events.map(eventJson).join()}]`;
    return (await this.#once<Answer<'triggerBatch'>>('triggerBatch', body, options)).data;
  }

  /** Creates the account that this client acts for, or replaces its details. */
  putAccount(body: Body<'putAccount'> = {}, options?: CallOptions): Promise<Answer<'putAccount'>> {
    return this.call('putAccount', { ...options, body });
  }

  createPortalLink(body: Body<'createPortalLink'> = {}, options?: CallOptions): Promise<Answer<'createPortalLink'>> {
    return this.call('createPortalLink', { ...options, body });
  }

  #once<T>(operation: Operation, body: string, { idempotencyKey, headers, signal }: TriggerOptions = {}): Promise<T> {
    const input = { body, signal, headers: { 'idempotency-key': idempotencyHeader(idempotencyKey), ...headers } };
    return retrying(() => this.#parsed<T>(operation, input), this.#options.retries ?? 5, signal);
  }

  async #send(operation: Operation, input: AnyInput): Promise<RawAnswer> {
    const answer = await send(this.#options, operation, input);
    // Such as the page that a web server shows for any path.
    if (answer.status !== 204 && operation !== 'metrics' && !answer.type.includes('json'))
      throw unexpectedAnswer(answer.status);
    return answer;
  }

  async #parsed<T>(operation: Operation, input: AnyInput): Promise<T> {
    const { status, bytes } = await this.#send(operation, input);
    const text = new TextDecoder().decode(bytes);
    if (status === 204) return undefined as T;
    try {
      return operation === 'metrics' ? (text as T) : JSON.parse(text);
    } catch {
      throw unexpectedAnswer(status);
    }
  }
}
