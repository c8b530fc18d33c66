import Type, { type Static } from 'typebox';
import { isoTimeOrNull } from '../../src/domain/units.js';
import { requireEvent } from '../../src/operations/events.js';
import { DETAILS, type Explanation, explainEvent, type Status } from '../../src/operations/explanations.js';
import { accountIfAny, type Routes } from '../core/types.js';
import { AttemptView, attemptView } from '../schemas/attempt.js';
import { Closed, Nullable, PageOf, pageQuery, pageRequest, Time, UserId } from '../schemas/common.js';

const ExplanationView = Type.Object({
  subscription_id: Type.String(),
  user_id: Type.String(),
  event: Type.String(),
  events: Type.Array(Type.String()),
  url: Type.String(),
  status: Type.Unsafe<Status>({ type: 'string', enum: Object.keys(DETAILS) }),
  detail: Type.String(),
  next_attempt_at: Nullable(Time),
  last_attempt: Nullable(AttemptView),
});

function explanationView({
  subscription,
  status,
  detail,
  delivery,
  attempt,
}: Explanation): Static<typeof ExplanationView> {
  return {
    subscription_id: subscription.id,
    user_id: subscription.userId,
    event: subscription.events[0] as string,
    events: subscription.events,
    url: subscription.callback.url,
    status,
    detail,
    next_attempt_at: status === 'erased' ? null : isoTimeOrNull(delivery?.nextAttemptAt),
    last_attempt: attempt ? attemptView(attempt, subscription) : null,
  };
}

export const eventDeliveryRoutes: Routes = async (app, { services }) => {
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
        response: { 200: PageOf(ExplanationView) },
      },
    },
    async (request) => {
      const viewer = accountIfAny(request);
      const event = await requireEvent(services, request.params.id, viewer);
      const page = await explainEvent(
        services,
        event,
        { viewer, userId: request.query.user_id },
        pageRequest(request.query),
      );
      return { data: page.data.map(explanationView), next: page.next };
    },
  );
};
