/** Names for the answers of the API that the pages show. Their shapes come from its OpenAPI document. */
import type { Answer, Item, Operation } from '../../client/index.js';

/** With a producer's JSON as the text that it sent. */
type Verbatim<T, Field extends string> = Omit<T, Field> & Record<Field, string>;

export interface Page<T> {
  data: T[];
  next: string | null;
}

export type Account = Answer<'adminGetAccount'>;
export type Attempt = Item<'listAttempts'>;
export type Delivery = Item<'listDeliveries'>;
export type EventType = Verbatim<Item<'listEventTypes'>, 'example'>;
export type Explanation = Item<'explainEvent'>;
export type LoggedEvent = Verbatim<Answer<'getEvent'>, 'payload'>;
export type Minute = Answer<'getStats'>['data'][number];
export type Replay = Item<'listReplays'>;
export type Secret = Answer<'getSecret'>;
export type Status = Answer<'adminStatus'>;
export type Subscription = Answer<'getSubscription'>;

interface VerbatimAnswers {
  getEvent: LoggedEvent;
  listEvents: Page<LoggedEvent>;
  listEventTypes: Page<EventType>;
}

/** An operation's answer as the pages get it. */
export type Shown<Op extends Operation> = Op extends keyof VerbatimAnswers ? VerbatimAnswers[Op] : Answer<Op>;
