import Type, { type Static } from 'typebox';
import { notFound } from '../../src/domain/errors.js';
import { type StoredEvent, timeOfPosition, type Viewer } from '../../src/domain/event.js';
import { exclusionTest } from '../../src/domain/selection.js';
import { isoTime, isoTimeOrNull } from '../../src/domain/units.js';
import type { Delivery } from '../../src/store/lanes/deliveries.js';
import type { Store } from '../../src/store/store.js';
import type { StoredSubscription } from '../../src/store/subscriptions/subscriptions.js';
import { accountIfAny, type Routes } from '../core/types.js';
import { AttemptView, attemptView } from '../schemas/attempt.js';
import { Closed, Nullable, PageOf, pageQuery, pageRequest, Time, UserId } from '../schemas/common.js';
import { requireEvent } from './events.js';

const DETAILS = {
  delivered: 'The receiver accepted it.',
  pending: 'It is waiting for its first attempt.',
  retrying: 'It has failed so far, and will be attempted again.',
  failed: 'It used up its retries. Retry or replay it.',
  inactive: 'The subscription is inactive. The event waits until it is reactivated, within retention.',
  skipped: 'It was skipped.',
  filtered_out: "Its payload does not pass the subscription's filter.",
  other_type: "Its type does not match the subscription's event.",
  not_in_audience: 'It is not addressed to this account.',
  before_subscription: 'It was accepted before the subscription was created. Replay can send it.',
  dropped: 'It was dropped with skip_backlog, or did not pass the filter as that was at the time. Replay can send it.',
  unknown: 'It is no longer owed, and the attempt log is too long to search here. List the attempts by event_id.',
};
type Status = keyof typeof DETAILS;

const Explanation = Type.Object({
  subscription_id: Type.String(),
  user_id: Type.String(),
  event: Type.String(),
  url: Type.String(),
  status: Type.Unsafe<Status>({ type: 'string', enum: Object.keys(DETAILS) }),
  detail: Type.String(),
  next_attempt_at: Nullable(Time),
  last_attempt: Nullable(AttemptView),
});

function statusOfOwed(delivery: Pick<Delivery, 'status'>, subscription: StoredSubscription): Status {
  return subscription.active || delivery.status === 'failed' ? delivery.status : 'inactive';
}

async function explain(
  store: Store,
  event: StoredEvent,
  subscription: StoredSubscription,
  owner: Viewer,
): Promise<Static<typeof Explanation>> {
  const exclusion = exclusionTest(subscription, owner)(event);
  // Type and audience never change, so with those there is nothing to look up.
  const neverOwed = exclusion === 'other_type' || exclusion === 'not_in_audience';
  const { delivery, routed } = neverOwed
    ? { delivery: undefined, routed: true }
    : await store.deliveries.find(subscription, event.position);
  const { attempt, complete } =
    neverOwed || !routed
      ? { attempt: undefined, complete: true }
      : await store.attempts.latestOf(subscription, event.id);

  function statusOfSettled(): Status {
    if (attempt?.outcome === 'delivered' || attempt?.outcome === 'skipped') return attempt.outcome;
    if (exclusion) return exclusion;
    if (event.position <= subscription.start && timeOfPosition(event.position) <= subscription.createdAt)
      return 'before_subscription';
    if (!routed) return statusOfOwed({ status: 'pending' }, subscription);
    return complete ? 'dropped' : 'unknown';
  }

  const status = delivery ? statusOfOwed(delivery, subscription) : statusOfSettled();
  const lastError = delivery && attempt?.error ? ` Last attempt at ${isoTime(attempt.time)}: ${attempt.error}` : '';
  return {
    subscription_id: subscription.id,
    user_id: subscription.userId,
    event: subscription.event,
    url: subscription.callback.url,
    status,
    detail: DETAILS[status] + lastError,
    next_attempt_at: isoTimeOrNull(delivery?.nextAttemptAt),
    last_attempt: attempt ? attemptView(attempt) : null,
  };
}

export const eventDeliveryRoutes: Routes = async (app, { services: { store } }) => {
  app.get(
    '/events/:id/deliveries',
    {
      config: { access: ['admin', 'account'] },
      schema: {
        tags: ['Events'],
        operationId: 'explainEvent',
        summary: 'Why did this event not arrive? An answer for each subscription',
        params: Type.Object({ id: Type.String() }),
        querystring: Closed({ ...pageQuery, user_id: Type.Optional(UserId) }),
        response: { 200: PageOf(Explanation) },
      },
    },
    async (request) => {
      const viewer = accountIfAny(request);
      const event = await requireEvent(store.log, request.params.id, viewer);
      const { user_id: userId } = request.query;
      const account = viewer ?? (userId === undefined ? undefined : await store.accounts.byUserId(userId));
      if (userId !== undefined && account?.userId !== userId) throw notFound('There is no account with that user_id.');

      const wanted = pageRequest(request.query);
      const page = await (account
        ? store.subscriptions.page(account, wanted)
        : store.subscriptions.pageOfAllAccounts('subscriptions', wanted));
      const data: Static<typeof Explanation>[] = [];
      // One after another, so that a long page cannot crowd out deliveries in Redis.
      for (const subscription of page.data) {
        const owner = account ?? (await store.accounts.byUserId(subscription.userId));
        if (owner) data.push(await explain(store, event, subscription, owner));
      }
      return { data, next: page.next };
    },
  );
};
