import t from 'tap';
import { Notices } from '../../dist/src/store/accounts/notices.js';
import { read } from '../support/api-answers.js';
import { startInProcess } from '../support/hooklane.js';
import { startMailbox } from '../support/mailbox.js';
import { startReceiver } from '../support/receiver.js';
import { infoNumber } from '../support/redis-info.js';
import { until } from '../support/wait.js';

/** So large that whatever else Redis allocates moves its share by a point or two at most. */
const BALLAST_BYTES = 100 * 1024 * 1024;
/** Triggers are refused from 85%, and the fan-out holds back from 96%. */
const SHARE = 0.89;

t.test('notices go out as events and mails while a nearly full Redis refuses triggers', async (t) => {
  const mailbox = await startMailbox(t);
  const receiver = await startReceiver(t, ({ path }) => Number(path.slice(1)));
  const env = {
    WEBHOOK_RETRY_SCHEDULE: '1h',
    WEBHOOK_MAX_FAILURES: '2',
    WEBHOOK_SMTP_URL: mailbox.url,
    WEBHOOK_MAIL_FROM: 'hooks@sender.test',
  };
  const hooklane = await startInProcess(t, { roles: ['api'], env });
  const { redis } = hooklane;
  const account = await hooklane.account({ user_email: 'full@subscriber.test' });
  const failing = await account.subscribe('order', `${receiver.url}/500`);
  const gone = await account.subscribe('order', `${receiver.url}/410`);
  await account.subscribe('hooklane.*', `${receiver.url}/200`);
  await hooklane.trigger('order');

  await redis.client.setrange('ballast', BALLAST_BYTES, 'x');
  await redis.client.config('SET', 'maxmemory', Math.round((await infoNumber(redis, 'used_memory')) / SHARE));
  const trigger = () => hooklane.producer.post('/trigger', { event: 'unheard', payload: {} });
  await until(async () => (await trigger()).status === 503);
  // Only now, so that the worker has never seen Redis with room.
  await startInProcess(t, { roles: ['worker'], redis, env });

  const notices = await receiver.received(2, ({ path }) => path === '/200');
  t.same(Object.fromEntries(notices.map(({ json }) => [json().payload.subscription_id, json().event])), {
    [failing.id]: 'hooklane.subscription.failing',
    [gone.id]: 'hooklane.subscription.deactivated',
  });
  const mails = await mailbox.received('full@subscriber.test', 2);
  t.same(
    mails.map(({ headers }) => headers.subject).sort(),
    [`Webhook subscription ${failing.id} is failing`, `Webhook subscription ${gone.id} was deactivated`].sort(),
  );
  t.match(await trigger(), { status: 503, body: { code: 'store_full', detail: /nearly full/ } });
});

t.test("a mail that waits for the mail server does not go to the next holder of its account's user_id", async (t) => {
  const mailbox = Object.assign(await startMailbox(t), { away: true });
  const receiver = await startReceiver(t, () => 410);
  const env = { WEBHOOK_SMTP_URL: mailbox.url, WEBHOOK_MAIL_FROM: 'hooks@sender.test' };
  const hooklane = await startInProcess(t, { env });
  const erased = await hooklane.account({ user_email: 'erased@subscriber.test' });
  await erased.subscribe('order', receiver.url);
  await hooklane.trigger('order');
  await until(() => mailbox.refusals > 0);

  const path = `/admin/accounts/${erased.userId}`;
  const heir = { user_id: erased.userId, user_email: 'heir@subscriber.test' };
  await hooklane.admin.delete(path);
  await hooklane.registrar.post('/account', heir);
  t.has(await read(hooklane.admin, path), heir);

  mailbox.away = false;
  const outbox = new Notices(hooklane.store.shards.at(0));
  // The wait before the next try doubles for as long as the mail server was away.
  await until(async () => (await outbox.someIds()).length === 0, { timeout: 90_000 });
  t.same(mailbox.to(heir.user_email), []);
});
