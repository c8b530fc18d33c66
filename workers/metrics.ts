import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { Outcome } from '../src/domain/attempt.js';
import { NOTICE_KINDS } from '../src/domain/notice.js';
import type { Budget } from './delivery/budget.js';

/** Durations go to the histogram this many at a time, which costs a fraction of handing over each as it comes. */
const DURATIONS_AT_ONCE = 512;

/** A worker's metrics. No label names an account, a subscription or an event type, so their number is fixed. */
export class WorkerMetrics {
  private readonly attempts: Record<Outcome, number> = { delivered: 0, retrying: 0, failed: 0, skipped: 0 };
  private readonly duration: Histogram;
  private readonly durationsMs: number[] = [];
  readonly notices: Counter<'kind'>;

  constructor(registry: Registry, budget: Budget) {
    const registers = [registry];
    const { attempts } = this;
    new Counter({
      name: 'hooklane_attempts_total',
      help: 'Attempts by what became of the delivery: delivered, retrying or failed.',
      labelNames: ['outcome'],
      registers,
      // Labelled increments are too slow for every delivery, so plain numbers are added up on a scrape.
      collect() {
        for (const outcome of ['delivered', 'retrying', 'failed'] as const) {
          this.inc({ outcome }, attempts[outcome]);
          attempts[outcome] = 0;
        }
      },
    });
    this.duration = new Histogram({
      name: 'hooklane_request_duration_seconds',
      help: 'How long requests to callbacks take.',
      buckets: [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30],
      registers,
      collect: () => this.observeDurations(),
    });
    this.notices = new Counter({
      name: 'hooklane_notices_total',
      help: 'Notices issued, by kind, such as failing or deactivated.',
      labelNames: ['kind'],
      registers,
    });
    for (const kind of Object.keys(NOTICE_KINDS)) this.notices.inc({ kind }, 0);
    for (const [unit, help] of [
      ['requests', 'Open requests to callbacks.'],
      ['bytes', 'Payload bytes held for deliveries.'],
    ] as const) {
      new Gauge({
        name: `hooklane_in_flight_${unit}`,
        help,
        registers,
        collect() {
          this.set(budget[unit]);
        },
      });
    }
  }

  count(outcome: Outcome, deliveries: number, durationMs: number): void {
    this.attempts[outcome] += deliveries;
    if (this.durationsMs.push(durationMs) === DURATIONS_AT_ONCE) this.observeDurations();
  }

  private observeDurations(): void {
    for (const ms of this.durationsMs.splice(0)) this.duration.observe(ms / 1000);
  }
}
