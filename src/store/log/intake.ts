import { hash } from 'node:crypto';
import { Problem } from '../../domain/errors.js';
import { type NewEvent, RESERVED_PREFIX } from '../../domain/event.js';
import { digestOf } from '../../domain/identity.js';
import { limits } from '../../domain/limits.js';
import { REPLY_TIMEOUT_MS } from '../redis/connection.js';
import type { Jobs } from '../redis/jobs.js';
import { logKeys } from '../redis/keys.js';
import type { MemoryGauge } from '../redis/memory.js';
import type { Scripts } from '../redis/scripts.js';
import { recordOf } from './records.js';

export interface Submission extends NewEvent {
  idempotencyKey?: string | undefined;
  /** Where the key stands for a whole batch: a digest of that batch, which a repeat must match. */
  batchDigest?: string;
}

export interface Receipt {
  position: number;
  type: string;
  md5: string;
  duplicate: boolean;
}

export type IntakeResult =
  | { receipts: Receipt[] }
  /** The index of the event whose idempotency key was used for other content. */
  | { conflict: number }
  /** The catalogue has changed since the events were checked against it. */
  | { staleCatalogue: true };

export interface IntakeSettings {
  dedupWindowMs: number;
  minReplicas: number;
}

interface Request {
  events: Submission[];
  md5s: string[];
  bytes: number;
  catalogueVersion: number | undefined;
  receivedAt: number;
  resolve(result: IntakeResult): void;
  reject(error: unknown): void;
}

/** Positions as text, negative for a duplicate. */
type GroupReply = { positions: string[] } | { conflict: number } | { staleCatalogue: true };

type Reply = GroupReply[] | { clock: number };

const MAX_BYTES_PER_WRITE = 2 * 1024 * 1024;
/** This much gains little from sharing a write, so Redis gets it at once and works while the next request is read. */
const BYTES_WORTH_A_WRITE = 64 * 1024;
const MAX_WRITES_AT_ONCE = 4;
const REPLICA_TIMEOUT_MS = 1000;
const MAX_WAIT_MS = 5000;

function tooSlow(): Problem {
  return new Problem(503, 'store_unavailable', 'Redis cannot keep up, so nothing was stored. Retry later.', 1);
}

/** A group is refused as a whole. Requests without keys cannot conflict, so they share one, which spares Lua its tables. */
function inGroups(requests: Request[]): Request[][] {
  const groups: Request[][] = [];
  let open: Request[] | undefined;
  for (const request of requests) {
    const hasKey = request.events.some((event) => event.idempotencyKey !== undefined);
    if (!open || hasKey || open[0]?.catalogueVersion !== request.catalogueVersion) {
      open = [];
      groups.push(open);
    }
    open.push(request);
    if (hasKey) open = undefined;
  }
  return groups;
}

function answer(group: Request[], reply: GroupReply): void {
  let next = 0;
  for (const { events, md5s, resolve } of group) {
    if (!('positions' in reply)) {
      resolve(reply);
      continue;
    }
    const receipts = events.map(({ type }, i) => {
      const position = Number(reply.positions[next++]);
      return { position: Math.abs(position), type, md5: md5s[i] as string, duplicate: position < 0 };
    });
    resolve({ receipts });
  }
}

/** Appends to the log. Small requests that arrive during a write share the next one, and so its fsync. */
export class Intake {
  private waiting: Request[] = [];
  private writers = 0;
  /** How far Redis's clock is ahead of ours. */
  private clockLeadMs = 0;

  constructor(
    private readonly scripts: Scripts,
    private readonly jobs: Jobs,
    private readonly memory: MemoryGauge,
    private readonly settings: IntakeSettings,
    private readonly onUnindexed: () => void,
  ) {}

  /** Stores all of the events or none. */
  append(events: Submission[], catalogueVersion?: number): Promise<IntakeResult> {
    // Notices are few and small, and matter most when things are going wrong.
    if (this.memory.exceeds('refuseTriggers') && !events[0]?.type.startsWith(RESERVED_PREFIX)) {
      return Promise.reject(
        new Problem(503, 'store_full', 'Redis is nearly full, so nothing was stored. Retry later.', 5),
      );
    }
    const md5s = events.map((event) => hash('md5', event.payload));
    const bytes = events.reduce((sum, event) => sum + event.payload.length + 128, 0);
    this.memory.add(bytes);
    return new Promise((resolve, reject) => {
      this.waiting.push({ events, md5s, bytes, catalogueVersion, receivedAt: Date.now(), resolve, reject });
      // WAIT blocks the connection, so a second write would only run down its deadline.
      const mostWriters = this.settings.minReplicas > 0 ? 1 : MAX_WRITES_AT_ONCE;
      const goesAtOnce = bytes >= BYTES_WORTH_A_WRITE;
      if (this.writers >= (goesAtOnce ? mostWriters : 1)) return;
      this.writers++;
      if (goesAtOnce) void this.writeWaiting();
      else setImmediate(() => void this.writeWaiting());
    });
  }

  private async writeWaiting(): Promise<void> {
    while (this.waiting.length > 0) {
      const requests = this.nextRequests();
      try {
        await this.write(requests);
      } catch (error) {
        // Those behind it fail too: they would wait out the same timeout, and nothing may stay queued for later.
        for (const request of [...requests, ...this.waiting.splice(0)]) request.reject(error);
      }
    }
    this.writers--;
  }

  private nextRequests(): Request[] {
    let bytes = 0;
    let events = 0;
    const tooMany = this.waiting.findIndex((request, i) => {
      bytes += request.bytes;
      events += request.events.length;
      return i > 0 && (bytes > MAX_BYTES_PER_WRITE || events > limits.batchEvents);
    });
    return this.waiting.splice(0, tooMany < 0 ? this.waiting.length : tooMany);
  }

  private async write(requests: Request[]): Promise<void> {
    if (requests.some((request) => Date.now() - request.receivedAt > MAX_WAIT_MS)) throw tooSlow();
    const grouped = inGroups(requests);
    const groups = grouped.map((group) => ({
      catalogueVersion: group[0]?.catalogueVersion,
      events: group.flatMap(({ events, md5s }) => events.map((event, i) => this.describe(event, md5s[i] as string))),
    }));
    const input = { groups, windowMs: this.settings.dedupWindowMs, keyMs: limits.idempotencyMs };
    const replies = await this.runInTime(
      input,
      requests.flatMap(({ events }) => events.map((event) => event.payload)),
    );

    this.jobs.wakeFanout();
    if (replies.length > groups.length) this.onUnindexed();
    for (const [i, group] of grouped.entries()) answer(group, replies[i] as GroupReply);
  }

  /** A write that waited in the socket of a frozen Redis has been answered with 503, and must not run on the thaw. */
  private async runInTime(input: object, payloads: Buffer[], isRepeat = false): Promise<GroupReply[]> {
    const deadline = Date.now() + this.clockLeadMs + REPLY_TIMEOUT_MS.prompt;
    const reply = await this.run({ ...input, deadline }, payloads);
    if (Array.isArray(reply)) return reply;
    // The refusal itself came in time, so it is the clocks that differ.
    this.clockLeadMs = reply.clock - Date.now();
    if (isRepeat) throw tooSlow();
    return this.runInTime(input, payloads, true);
  }

  private async run(input: object, payloads: Buffer[]): Promise<Reply> {
    const replicas = this.settings.minReplicas;
    if (replicas === 0) return this.scripts.json('log/append', logKeys, input, payloads);
    const wait = { replicas, timeoutMs: REPLICA_TIMEOUT_MS };
    const [replies, copies] = await this.scripts.replicated<Reply>('log/append', logKeys, input, payloads, wait);
    if (copies >= replicas) return replies;
    const detail = `${copies} of ${replicas} Redis replicas (WEBHOOK_MIN_REPLICAS) confirmed. Retry with the same Idempotency-Key.`;
    throw new Problem(503, 'not_replicated', detail, 1);
  }

  private describe(event: Submission, md5: string): object {
    const { idempotencyKey, batchDigest } = event;
    const record = recordOf(event, md5);
    if (idempotencyKey === undefined && !this.settings.dedupWindowMs) return record;
    const { type, accounts = '', extras } = record;
    const key = idempotencyKey === undefined ? undefined : digestOf(idempotencyKey);
    const content = digestOf(`${type}\n${md5}\n${accounts}${extras ? `\n${extras}` : ''}`);
    return { ...record, key, content, request: batchDigest ? digestOf(batchDigest) : key && content };
  }
}
