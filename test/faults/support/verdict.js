import { expectStatus } from '../../support/client.js';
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

export async function assertNothingLost(t, rig, timeout) {
  const result = await verdict(rig, timeout);
  t.comment(JSON.stringify(result));
  if (result.backlog > 0) {
    const { body } = await rig.hooklane.admin.get('/admin/subscriptions?limit=1000');
    for (const behind of body.data.filter(({ backlog }) => backlog > 0).slice(0, 3)) t.comment(JSON.stringify(behind));
  }
  t.hasStrict(result, NOTHING_WRONG, 'nothing is lost, out of order or left behind');
  return result;
}

async function* listed(client, path) {
  for (let cursor = ''; cursor !== undefined; ) {
    const page = await expectStatus(200, client.get(`${path}?limit=1000&cursor=${cursor}`));
    yield* page.data;
    cursor = (page.has_more ?? page.next) ? page.next : undefined;
  }
}

/** Reads the whole history through the API, and sets it against the ledger. The service must be at rest. */
export async function assertHistoryWhole(t, { hooklane, ledger }) {
  const wrong = { eventsMissing: 0, eventsTwice: 0, attemptsTwice: 0, successesMissing: 0, successesTwice: 0 };
  const events = new Set();
  for await (const { id } of listed(hooklane.admin, '/events')) {
    if (events.has(id)) wrong.eventsTwice++;
    events.add(id);
  }
  wrong.eventsMissing = ledger.acceptedIds.filter((id) => !events.has(id)).length;

  for (const { account, subscription, taken } of ledger.books.values()) {
    const [attempts, successes] = [new Set(), new Set()];
    for await (const { event_id: id, attempt, success } of listed(
      account,
      `/subscriptions/${subscription.id}/attempts`,
    )) {
      if (attempts.has(`${id} ${attempt}`)) wrong.attemptsTwice++;
      attempts.add(`${id} ${attempt}`);
      if (success && successes.has(id)) wrong.successesTwice++;
      if (success) successes.add(id);
    }
    wrong.successesMissing += taken.filter((id) => !successes.has(id)).length;
  }
  const faults = Object.entries(wrong).filter(([, count]) => count > 0);
  t.same(faults, [], `${events.size} events can be read, and each of their attempts is listed once`);
}
