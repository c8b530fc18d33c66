import { setTimeout as sleep } from 'node:timers/promises';
import type { Answer, Body } from '../../client/index.js';
import { isoTime } from '../../src/domain/units.js';
import { isDay } from '../arguments.js';
import { Client } from '../client/client.js';
import { PATIENCE_MS, retrying } from '../client/retry.js';
import type { AccountOptions } from '../client/target.js';
import { CommandError, usageError } from '../failure.js';
import { Progress } from '../output/progress.js';
import { counted, harmless, note, printResult, warn } from '../output/terminal.js';

const POLL_MS = 250;

interface ReplayOptions extends AccountOptions {
  failed?: boolean;
  since?: string;
  until?: string;
  wait: boolean;
}

type Replay = Answer<'getReplay'>;

const DAY_MS = 86_400_000;

/** A day alone means its start, so the same day at both ends can only have meant all of it. */
function rangeOf(since: string, until: string | undefined): { since: string; until: string | undefined } {
  if (until === undefined || !isDay(until) || Date.parse(since) < Date.parse(until)) return { since, until };
  const wholeDay = isoTime(Date.parse(until) + DAY_MS);
  if (Date.parse(since) >= Date.parse(wholeDay)) return { since, until };
  note(`Taking --until ${until} as the end of that day, in UTC.`);
  return { since, until: wholeDay };
}

function selection(eventIds: string[], { failed, since, until }: ReplayOptions): Body<'replay'> {
  if (until && !since) throw usageError('--until needs --since beside it.');
  if (eventIds.length > 0 === Boolean(failed || since))
    throw usageError('Say what to replay: either event ids, or --failed, --since or both.');
  if (eventIds.length > 0) return { event_ids: eventIds };
  return { ...(failed && { status: 'failed' }), ...(since && rangeOf(since, until)) };
}

function whyNothing({ since, until, status }: Body<'replay'>): string {
  if (status) return `The subscription has no failed deliveries${since ? ' from that time' : ''}.`;
  if (!since) return 'These events are not for this subscription, are no longer kept, or are on their way already.';
  return (
    `No event from ${since} to ${until ?? 'now'} is for this subscription and not on its way already. ` +
    'Times are UTC unless they have an offset, and a day alone means its start.'
  );
}

function describe({ id, status, progress, queued }: Replay): string {
  const state = status === 'running' ? `running (${Math.floor(progress * 100)}%)` : status;
  return harmless(`Replay ${id} is ${state}: ${counted(queued, 'delivery', 'deliveries')} queued.`);
}

export async function replay(subscriptionId: string, eventIds: string[], options: ReplayOptions): Promise<void> {
  const body = selection(eventIds, options);
  const client = Client.asAccount(options);
  let state = await client.call('replay', { path: { id: subscriptionId }, body });
  const path = { id: subscriptionId, replay_id: state.id };

  const progress = new Progress();
  while (options.wait && state.status === 'running') {
    progress.show(describe(state));
    await sleep(POLL_MS);
    state = await retrying(() => client.call('getReplay', { path }), PATIENCE_MS);
  }
  progress.clear();
  printResult(options, state, describe);
  if (state.status === 'done' && state.queued === 0) warn(whyNothing(body));
  if (state.status !== 'done' && state.status !== 'running') throw new CommandError('The replay did not finish.');
}
