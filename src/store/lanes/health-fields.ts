import { type Health, type Progress, UNTRIED } from '../../domain/health.js';

/** How a subscription's health is laid out in its hash. */
export function healthFields(health: Health): string[] {
  return Object.entries({
    failure_count: health.failureCount,
    count_after: health.countAfter,
    outage_run: health.outageRun,
    outage_since: health.outageSince,
    probe_at: health.probeAt,
    fresh_probe_at: health.freshProbeAt,
    newest_failed: health.newestFailed,
    throttled_until: health.throttledUntil,
    warned: health.warned ? 1 : 0,
  }).flatMap(([name, value]) => [name, String(value)]);
}

export function readHealth(fields: Record<string, string | undefined>): Health {
  const probeAt = Number(fields.probe_at ?? 0);
  return {
    failureCount: Number(fields.failure_count ?? 0),
    countAfter: Number(fields.count_after ?? 0),
    outageRun: Number(fields.outage_run ?? 0),
    // Format 1 had only `probe_at`.
    outageSince: Number(fields.outage_since ?? probeAt),
    probeAt,
    freshProbeAt: probeAt && Number(fields.fresh_probe_at ?? probeAt),
    newestFailed: Number(fields.newest_failed ?? 0),
    provenThrough: Number(fields.proven_through ?? 0),
    throttledUntil: Number(fields.throttled_until ?? 0),
    warned: fields.warned === '1',
  };
}

/** `<tries>/<step>/<due at>/<batch limit>`, then `r` if replayed and `a` if asked for. Scripts add those letters. */
export function encodeProgress({ tries, step, dueAt, batchLimit, replayed, asked }: Progress): string {
  return `${tries}/${step}/${dueAt}/${batchLimit}${replayed ? 'r' : ''}${asked ? 'a' : ''}`;
}

/** Format 1 had only the tries, each of which used a step. */
export function decodeProgress(text: string | undefined): Progress {
  if (!text) return UNTRIED;
  const [tries = 0, step = tries, dueAt = 0, batchLimit = 0] = text.split('/').map((part) => Number.parseInt(part, 10));
  return { tries, step, dueAt, batchLimit, replayed: text.includes('r'), asked: text.includes('a') };
}
