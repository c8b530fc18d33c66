import Type, { type Static } from 'typebox';
import type { StoredAttempt } from '../../src/domain/attempt.js';
import type { Subscription } from '../../src/domain/subscription.js';
import { isoTime } from '../../src/domain/units.js';
import { attemptId } from '../../src/operations/attempts.js';
import type { Minute } from '../../src/store/history/attempts.js';
import { type MinuteView, Nullable, Time } from './common.js';

export const AttemptView = Type.Object(
  {
    id: Type.String(),
    event_id: Type.String(),
    event: Type.Optional(
      Nullable(Type.String({ description: 'With `expand`: the type, if the event is still kept.' })),
    ),
    webhook_id: Type.String({ description: "The `webhook-id` that was sent: the event's id, or its batch's." }),
    attempt: Type.Integer({ description: 'Counts from 1, and again after a replay. 0 marks a skip.' }),
    time: Time,
    success: Type.Boolean(),
    outcome: Type.Enum(['delivered', 'retrying', 'failed', 'skipped'], { description: 'What became of the delivery.' }),
    manual: Type.Boolean({ description: 'A person asked for it, by a retry, a replay or a test.' }),
    status_code: Nullable(Type.Integer()),
    error: Nullable(Type.String()),
    duration_ms: Type.Integer(),
    response: Type.String({ description: "The first bytes of the receiver's answer." }),
  },
  { description: 'The attempt.' },
);

export function attemptView(attempt: StoredAttempt, { callback }: Subscription): Static<typeof AttemptView> {
  return {
    id: attemptId(attempt),
    event_id: attempt.eventId,
    webhook_id: attempt.batchId ?? attempt.eventId.replace(/^evt/, callback.idPrefix ?? 'evt'),
    attempt: attempt.number,
    time: isoTime(attempt.time),
    success: attempt.outcome === 'delivered',
    outcome: attempt.outcome,
    manual: attempt.manual ?? false,
    status_code: attempt.status,
    error: attempt.error,
    duration_ms: attempt.durationMs,
    response: attempt.response,
  };
}

/** Oldest first. Lines of the same minute, as from several shards, are added up. */
export function minuteViews(minutes: Minute[]): MinuteView[] {
  const totals = new Map<number, Minute>();
  for (const { time, succeeded, failed, totalMs } of minutes) {
    const sum = totals.get(time) ?? { time, succeeded: 0, failed: 0, totalMs: 0 };
    totals.set(time, {
      time,
      succeeded: sum.succeeded + succeeded,
      failed: sum.failed + failed,
      totalMs: sum.totalMs + totalMs,
    });
  }
  return [...totals.values()]
    .sort((a, b) => a.time - b.time)
    .map(({ time, succeeded, failed, totalMs }) => {
      const meanMs = Math.round((totalMs / (succeeded + failed)) * 10) / 10;
      return { time: isoTime(time), succeeded, failed, mean_duration_ms: meanMs };
    });
}
