import t from 'tap';
import { runCommand, startInProcess, TEST_ENV } from '../support/hooklane.js';
import { startReceiver } from '../support/receiver.js';

const OLD = TEST_ENV.WEBHOOK_ENCRYPTION_KEY;
const NEW = Buffer.alloc(32, 1).toString('base64');

t.test('the key is rotated by rolling restarts, with deliveries flowing at every step', async (t) => {
  const receiver = await startReceiver(t);
  let service = await startInProcess(t, { env: { WEBHOOK_SHARDS: '2' } });
  const { redis } = service;
  const start = (keys) => startInProcess(t, { redis, env: { WEBHOOK_ENCRYPTION_KEY: keys } });
  const subscriptions = [];
  const subscribe = async () => {
    const account = await service.account();
    subscriptions.push({
      ...(await account.subscribe('*', `${receiver.url}/${subscriptions.length}`)),
      token: account.token,
    });
  };

  async function checkDeliveries(step) {
    await subscribe();
    const { id } = await service.trigger('ping');
    const requests = await receiver.received(subscriptions.length, (request) => request.id === id);
    t.doesNotThrow(() => {
      for (const request of requests) request.verify(subscriptions[request.path.slice(1)].secret);
    }, step);
  }

  async function rollTo(keys, step) {
    const next = await start(keys);
    await checkDeliveries(`${step}, through the old process`);
    const previous = service;
    service = next;
    await checkDeliveries(`${step}, through the new process`);
    await previous.stop();
  }

  await subscribe();
  await rollTo(`${OLD},${NEW}`, 'the new key is known');
  await rollTo(`${NEW},${OLD}`, 'the new key seals');
  await t.rejects(start(NEW), /WEBHOOK_ENCRYPTION_KEY .*hooklane rekey/, 'the old key is still needed');

  const rekey = runCommand(t, ['rekey'], service.env);
  await checkDeliveries('during rekey');
  t.equal(await rekey.exited, 0);
  t.match(rekey.stdout, 'Sealed 4 subscriptions anew');

  await rollTo(NEW, 'the old key is dropped');
  await checkDeliveries('with the new key alone');
  const [first] = subscriptions;
  t.match(await service.as(first.token).post('/subscribe', { event: '*', url: first.url }), {
    status: 200,
    body: { id: first.id },
  });
  await t.rejects(start(OLD), /WEBHOOK_ENCRYPTION_KEY/, 'the old key no longer opens the store');
});
