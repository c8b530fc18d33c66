import type { ExportRecord } from '../../src/store/transfer/records.js';
import { note } from '../output/terminal.js';

const REPORT_MS = 1000;

/** Counts what an export or import has been through, and says so on standard error once a second. */
export class RecordTally {
  private readonly counts = { account: 0, subscription: 0, deliveries: 0, attempts: 0, event: 0 };
  private reportedAt = Date.now();

  constructor(private readonly verb: string) {}

  count(record: ExportRecord): void {
    if (Object.hasOwn(this.counts, record.kind)) {
      this.counts[record.kind as keyof typeof this.counts] += 'items' in record ? record.items.length : 1;
    }
    if (Date.now() - this.reportedAt >= REPORT_MS) this.report(' so far');
  }

  report(suffix = ''): void {
    const { account, subscription, deliveries, attempts, event } = this.counts;
    const totals = `${account} accounts, ${subscription} subscriptions, ${deliveries} deliveries, ${attempts} attempts and ${event} events`;
    note(`${this.verb} ${totals}${suffix}.`);
    this.reportedAt = Date.now();
  }
}
