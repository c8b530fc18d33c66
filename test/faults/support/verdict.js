import { until } from '../../support/wait.js';

/** What Redis still has under way: unrouted events, the shards' backlog counters and open turns. */
async function leftovers(hooklane, store) {
  const { body } = await hooklane.admin.get('/admin/backlog');
  const turns = await Promise.all(store.shards.all.map(({ keys }) => store.redis.hlen(keys.key('turns'))));
  return { unrouted: body.unrouted_events, backlog: body.backlog, turns: turns.reduce((sum, count) => sum + count) };
}

/** Waits for the service to come to rest, or for `timeout`, and sets the ledger against it. */
export async function verdict({ hooklane, store, ledger }, timeout = 60_000) {
  const isAtRest = async () => Object.values(await leftovers(hooklane, store)).every((count) => count === 0);
  // What is left after the timeout is in the result.
  await until(isAtRest, { timeout }).catch(() => {});
  return { ...(await until(() => leftovers(hooklane, store))), ...ledger.audit() };
}

const NOTHING_WRONG = { lost: 0, outOfOrder: 0, unrouted: 0, backlog: 0, turns: 0 };

export async function assertNothingLost(t, rig) {
  const result = await verdict(rig);
  t.comment(JSON.stringify(result));
  t.hasStrict(result, NOTHING_WRONG, 'nothing is lost, out of order or left behind');
  return result;
}
