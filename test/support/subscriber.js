import { randomUUID } from 'node:crypto';
import { expectStatus } from './client.js';
import { startReceiver } from './receiver.js';
import { until } from './wait.js';

/**
 * An account with one subscription, to an event type of its own and a receiver of its own. `respond` and `tls` are
 * the receiver's, `url(receiver)` makes the callback, and the rest are subscription options.
 */
export async function startSubscriber(t, hooklane, settings = {}) {
  const { respond, tls, url, account: given, event = `test.${randomUUID()}`, ...options } = settings;
  const receiver = await startReceiver(t, respond, { tls });
  const account = given ?? (await hooklane.account());
  const subscription = await account.subscribe(event, url?.(receiver) ?? receiver.url, options);
  const path = `/subscriptions/${subscription.id}`;
  // Retries must not outlive the receiver, whose port another test may get. The service may have stopped already.
  t.teardown(() => account.delete(path).catch(() => {}));

  const list = async (route) => (await expectStatus(200, account.get(`${path}/${route}`))).data;
  const untilState = (test) => account.untilSubscription(subscription, test);
  return {
    receiver,
    account,
    subscription,
    path,
    event,
    trigger: async (payload) => (await hooklane.trigger(event, payload)).id,
    triggerMany: (count) => hooklane.triggerMany(event, count),
    state: () => expectStatus(200, account.get(path)),
    until: untilState,
    /** Waits for a success and an empty backlog. */
    drained: () => untilState(({ backlog, last_success_at }) => backlog === 0 && last_success_at),
    patch: (changes) => expectStatus(200, account.patch(path, changes)),
    retry: (id) => expectStatus(202, account.post(`${path}/deliveries/${id}/retry`)),
    skip: (id) => expectStatus(200, account.post(`${path}/deliveries/${id}/skip`)),
    replay: (what) => expectStatus(202, account.post(`${path}/replay`, what)),
    sendTest: () => expectStatus(200, account.post(`${path}/test`)),
    deliveries: (status) => list(`deliveries?limit=1000&status=${status}`),
    /** Waits for `count` attempts, and returns all there are, oldest first. */
    attempts: (count) =>
      until(
        async () => {
          const attempts = await list('attempts?limit=1000');
          return attempts.length >= count && attempts.reverse();
        },
        { label: `${count} attempts` },
      ),
    /** Builds a backlog with `fill`, so that all of it is in the lane before the first request. */
    async withBacklog(fill) {
      await this.patch({ is_active: false });
      const ids = await fill();
      await untilState(({ backlog }) => backlog === ids.length);
      await this.patch({ is_active: true });
      return ids;
    },
  };
}

/** Waits until an event that is triggered now has been delivered elsewhere: the workers have had their chance. */
export async function passMarker(t, hooklane) {
  const marker = await startSubscriber(t, hooklane);
  await marker.trigger();
  await marker.drained();
}

/** A `respond` for a receiver that keeps every request waiting until `open(status)`. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { respond: () => opened, open: (status = 200) => open(status) };
}

/** A `respond` that gives these answers in turn, and the last one from then on. */
export function inTurn(...answers) {
  return () => (answers.length > 1 ? answers.shift() : answers[0]);
}

/** A `respond` that never answers. */
export function hang() {}

/** The ids of the events in a request, be it a batch or not. */
export function eventIds(request) {
  return [request.json()].flat().map(({ id }) => id);
}

/** The ids of the events that the receiver answered with 200, in the order of arrival. */
export function acceptedIds(receiver) {
  return receiver.requests.filter(({ status }) => status === 200).flatMap(eventIds);
}
