import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import t from 'tap';
import { expectStatus } from '../support/client.js';
import { startProcesses } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const examples = createRequire(import.meta.url)('@octokit/webhooks-examples');
const hooklane = await startProcesses(t);

t.test('a delivery has the envelope, the headers and a valid signature', async (t) => {
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  const subscription = await account.subscribe('relation_added', `${receiver.url}/hook?a=1`);
  const event = await hooklane.trigger('relation_added', { a: 1 });

  const [request] = await receiver.received(1);
  t.equal(
    request.body.toString(),
    `{"id":"${event.id}","event":"relation_added","time":"${event.time}","source":"hooklane","payload":{"a":1}}`,
  );
  t.equal(request.path, '/hook?a=1');
  t.match(request.headers, { 'content-type': 'application/json', 'user-agent': /^Hooklane\//, 'webhook-id': event.id });
  t.doesNotThrow(() => request.verify(subscription.secret));

  await account.untilSubscription(subscription, ({ last_success_at }) => last_success_at);
  const attempts = await account.get(`/subscriptions/${subscription.id}/attempts`);
  t.match(attempts.body, { data: [{ event_id: event.id, attempt: 1, status_code: 200, error: null }], next: null });
});

t.test('every GitHub example payload arrives byte for byte and verifies', async (t) => {
  const receiver = await startReceiver(t);
  const account = await hooklane.account();
  const subscription = await account.subscribe('github.*', receiver.url);

  const sent = new Map();
  for (const { name, examples: payloads } of examples) {
    for (const [i, example] of payloads.entries()) {
      const payload = JSON.stringify(example, null, i % 2 ? 2 : undefined);
      const event = await expectStatus(
        202,
        hooklane.producer.post('/trigger', `{"event":"github.${name}","payload":${payload}}`),
      );
      sent.set(event.id, { payload, md5: event.md5 });
    }
  }

  const requests = await receiver.received(sent.size);
  const wrong = requests.filter((request) => {
    const { payload, md5 } = sent.get(request.id);
    request.verify(subscription.secret);
    return (
      !request.body.toString().endsWith(`,"payload":${payload}}`) ||
      md5 !== createHash('md5').update(payload).digest('hex')
    );
  });
  t.ok(sent.size > 300, `${sent.size} payloads`);
  t.same(
    wrong.map(({ id }) => id),
    [],
  );
  await account.untilSubscription(subscription, ({ backlog }) => backlog === 0);
  t.same(receiver.ids().sort(), [...sent.keys()].sort(), 'each exactly once');
});
