import type { IncomingHttpHeaders } from 'node:http';
import { percentDecoded } from '../../src/domain/callback-url.js';
import { JsonSlicer } from '../../src/domain/json-slicer.js';
import { clock, counted, harmless, oneLine, paint } from '../output/terminal.js';

export interface Delivery {
  path: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Null when there is no secret to check with. */
  verified: boolean | null;
  fault: string | undefined;
  status: number;
}

/** The events of a batch, each as its own bytes. */
function batchItems({ headers, body }: Delivery): Buffer[] | undefined {
  // A raw payload can be an array too; only the id tells a batch from it.
  if (!String(headers['webhook-id']).startsWith('batch_')) return undefined;
  const slicer = new JsonSlicer(body);
  const items: Buffer[] = [];
  try {
    slicer.items(() => items.push(slicer.value()));
    slicer.expectEnd();
    return items;
  } catch {
    return undefined;
  }
}

/** A raw payload has its type in a header, an envelope in `event`, and a CloudEvent in `type`. */
function eventType({ headers, body }: Delivery): string | undefined {
  if (headers['hooklane-event']) return percentDecoded(String(headers['hooklane-event']));
  try {
    const { event, type } = JSON.parse(body.toString());
    return [event, type].find((name) => typeof name === 'string');
  } catch {
    return undefined;
  }
}

function verdict({ verified, fault }: Delivery): string {
  if (verified === null) return paint('yellow', 'signature not checked');
  return verified ? paint('green', 'signature verified') : paint('red', `signature INVALID: ${fault}`);
}

export function deliveryText(delivery: Delivery): string {
  const { path, headers, body, status } = delivery;
  const items = batchItems(delivery);
  const subject = items ? `batch of ${counted(items.length, 'event')}` : eventType(delivery);
  const facts = [subject, headers['webhook-id'], `POST ${path} -> ${status}`].filter(Boolean).join('  ');
  const bodies = (items ?? [body]).map((json) => `  ${oneLine(json)}`);
  return [`${clock()} ${verdict(delivery)}  ${harmless(facts)}`, ...bodies].join('\n');
}

/** The body stays a string, so that a script gets the very text that was signed. */
export function deliveryRecord(delivery: Delivery): object {
  const { path, headers, body, verified, fault = null, status } = delivery;
  const [id, event] = [headers['webhook-id'] ?? null, eventType(delivery) ?? null];
  return { time: new Date(), id, event, verified, error: fault, status, path, body: body.toString() };
}
