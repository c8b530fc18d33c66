import { Counter } from 'prom-client';
import { invalid, Problem } from '../domain/errors.js';
import { RESERVED_PREFIX } from '../domain/event.js';
import { schemaFault } from '../domain/payload-schemas.js';
import type { Services } from '../services.js';
import type { CatalogueSnapshot } from '../store/log/event-types.js';
import type { Receipt, Submission } from '../store/log/intake.js';

/** How an error names an item of a batch. */
type LabelOf = (index: number) => string;

const COUNTER = 'hooklane_events_total';

/** Registers the counter on first use. */
export function eventCounter({ metrics }: Services): Counter<'result'> {
  const known = metrics.getSingleMetric<'result'>(COUNTER);
  if (known) return known as Counter<'result'>;
  const help = 'Triggered events, by result: accepted or duplicate.';
  const counter = new Counter({ name: COUNTER, help, labelNames: ['result'], registers: [metrics] });
  for (const result of ['accepted', 'duplicate']) counter.inc({ result }, 0);
  return counter;
}

function firstFault(events: Submission[], { types }: CatalogueSnapshot, labelOf?: LabelOf): Problem | undefined {
  for (const [index, { type, payload }] of events.entries()) {
    if (type.startsWith(RESERVED_PREFIX)) {
      return invalid(
        `${labelOf?.(index) ?? ''}event cannot start with "${RESERVED_PREFIX}", which is kept for Hooklane's own notices.`,
      );
    }
    const fault = schemaFault(types.get(type), 'payload', () => JSON.parse(payload.toString()));
    if (fault) return new Problem(400, 'payload_mismatch', (labelOf?.(index) ?? '') + fault);
  }
  return undefined;
}

/**
 * Stores all of the events or none. They are checked against the cached catalogue, which costs no round trip, and again
 * whenever that proves out of date. Events that are given as a function are then made anew.
 */
export async function acceptEvents(
  services: Services,
  given: Submission[] | ((catalogue: CatalogueSnapshot) => Promise<Submission[]>),
  labelOf?: LabelOf,
): Promise<Receipt[]> {
  const { store } = services;
  for (let catalogue = store.eventTypes.cached; ; ) {
    const events = Array.isArray(given) ? given : await given(catalogue);
    const fault = firstFault(events, catalogue, labelOf);
    const result = fault ? undefined : await store.intake.append(events, catalogue.version);
    if (result && 'receipts' in result) {
      const counter = eventCounter(services);
      const duplicates = result.receipts.filter((receipt) => receipt.duplicate).length;
      counter.inc({ result: 'accepted' }, events.length - duplicates);
      if (duplicates > 0) counter.inc({ result: 'duplicate' }, duplicates);
      return result.receipts;
    }
    if (result && 'conflict' in result) {
      const isOwnKey = labelOf && !events[result.conflict]?.batchDigest;
      const field = isOwnKey ? `${labelOf(result.conflict)}idempotency_key` : 'Idempotency-Key';
      throw new Problem(409, 'idempotency_conflict', `${field} was used for a different event. Use a new key.`);
    }
    const checkedVersion = catalogue.version;
    catalogue = await store.eventTypes.current();
    if (fault && catalogue.version === checkedVersion) throw fault;
  }
}
