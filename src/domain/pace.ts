/** Timers fire late, so a lane may catch up by this much. The spacing is widened to make up for it. */
const CATCH_UP_MS = 10;

/** When the request after the one sent `now` may go, so that no second ever holds more than `perSecond`. */
export function nextSendTime(plannedAt: number, perSecond: number, now: number): number {
  return Math.max(plannedAt, now - CATCH_UP_MS) + (1000 + 3 * CATCH_UP_MS) / perSecond;
}
