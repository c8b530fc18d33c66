import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../client/client.js';
import { PATIENCE_MS, retrying } from '../client/retry.js';
import type { ServiceOptions } from '../client/target.js';
import { EXIT, usageError } from '../failure.js';
import { Progress } from '../output/progress.js';
import { counted, harmless, printResult } from '../output/terminal.js';

const POLL_MS = 250;

interface ReplayOptions extends ServiceOptions {
  failed?: boolean;
  since?: string;
  until?: string;
  wait: boolean;
}

interface Replay {
  id: string;
  status: 'running' | 'done' | 'cancelled';
  progress: number;
  queued: number;
}

function selection(eventIds: string[], { failed, since, until }: ReplayOptions): object {
  if (until && !since) throw usageError('--until needs --since beside it.');
  if ([eventIds.length, failed, since].filter(Boolean).length !== 1)
    throw usageError('Say what to replay with exactly one of event ids, --failed and --since.');
  if (since) return { since, until };
  return failed ? { status: 'failed' } : { event_ids: eventIds };
}

function describe({ id, status, progress, queued }: Replay): string {
  const state = status === 'running' ? `running (${Math.floor(progress * 100)}%)` : status;
  return harmless(`Replay ${id} is ${state}: ${counted(queued, 'delivery', 'deliveries')} queued.`);
}

export async function replay(subscriptionId: string, eventIds: string[], options: ReplayOptions): Promise<void> {
  const body = selection(eventIds, options);
  const client = new Client(options, ['account']);
  const path = `/subscriptions/${encodeURIComponent(subscriptionId)}`;
  let state = await client.post<Replay>(`${path}/replay`, body);

  const progress = new Progress();
  while (options.wait && state.status === 'running') {
    progress.show(describe(state));
    await sleep(POLL_MS);
    state = await retrying(() => client.get<Replay>(`${path}/replays/${state.id}`), PATIENCE_MS);
  }
  progress.clear();
  printResult(options, state, describe);
  if (state.status === 'cancelled') process.exitCode = EXIT.failed;
}
