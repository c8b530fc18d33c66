import t from 'tap';
import { Notices } from '../../dist/src/store/accounts/notices.js';
import { expectStatus, TOKENS } from '../support/client.js';
import { startInProcess } from '../support/hooklane.js';
import { startMailbox } from '../support/mailbox.js';
import { startReceiver } from '../support/receiver.js';
import { passMarker, startSubscriber } from '../support/subscriber.js';
import { until } from '../support/wait.js';

const mailbox = await startMailbox(t);
const hooklane = await startInProcess(t, {
  env: {
    WEBHOOK_RETRY_SCHEDULE: Array(12).fill('20ms').join(),
    WEBHOOK_MAX_FAILURES: '4',
    WEBHOOK_SMTP_URL: mailbox.url,
    WEBHOOK_MAIL_FROM: 'Hooklane <hooks@sender.test>',
    WEBHOOK_PUBLIC_URL: 'https://hooks.test/',
  },
});
// A second worker, which must not send a mail of its own.
await startInProcess(t, { roles: ['worker'], redis: hooklane.redis, env: hooklane.env });

const isInactive = ({ is_active }) => !is_active;
const outbox = new Notices(hooklane.store.shards.at(0));
const allNoticesSent = () => until(async () => (await outbox.someIds()).length === 0);
const noticesOf = async (account) => (await expectStatus(200, account.get('/events?event=hooklane.*'))).data;

async function startFailing(t, email, status, options) {
  const account = await hooklane.account({ user_email: email });
  const subscriber = await startSubscriber(t, hooklane, { account, respond: () => status, ...options });
  await subscriber.triggerMany(5);
  await subscriber.until(isInactive);
  return subscriber;
}

t.test('an incident brings one warning at half the threshold, and one mail on deactivation', async (t) => {
  const email = 'incident@subscriber.test';
  const options = { url: ({ url }) => `${url}/PATH-TOKEN?key=QUERY-TOKEN`, auth: { type: 'bearer', token: 'BEARER' } };
  const { subscription, receiver, account, path } = await startFailing(t, email, 500, options);
  await allNoticesSent();

  const mails = mailbox.to(email);
  const about = (words) => mails.find(({ headers }) => headers.subject.endsWith(`${subscription.id} ${words}`));
  t.equal(mails.length, 2);
  t.match(about('is failing').text, /HTTP 500.*failure count is 2\b.*exceeds 4/s);
  t.match(about('was deactivated').text, `-d '{"is_active": true}' https://hooks.test/webhooks${path}`);
  for (const mail of mails) {
    t.has(mail.headers, { from: 'Hooklane <hooks@sender.test>', to: email, 'auto-submitted': 'auto-generated' });
    t.match(mail.text, receiver.url);
    for (const secret of ['PATH-TOKEN', 'QUERY-TOKEN', 'BEARER', subscription.secret, account.token]) {
      t.notOk(JSON.stringify(mail).includes(secret));
    }
  }
});

t.test("a product's customer, who has no token, is sent to its webhook settings", async (t) => {
  const backend = hooklane.as(TOKENS.manage, 'managed');
  await backend.put('/account', { user_email: 'managed@subscriber.test' });
  const receiver = await startReceiver(t, () => 410);
  await backend.post('/subscribe', { event: 'managed', url: `${receiver.url}/PATH-TOKEN` });
  await hooklane.trigger('managed');
  const [{ headers, text }] = await mailbox.received('managed@subscriber.test', 1);
  t.equal(headers.subject, `Your webhook endpoint at ${receiver.url} was disabled`);
  t.match(text, /410 Gone.*webhook settings/s);
  t.notMatch(text, /curl|subscription|TOKEN/i);
});

t.test('a new incident after reactivation brings new mails', async (t) => {
  const email = 'again@subscriber.test';
  const subscriber = await startFailing(t, email, 500);
  await subscriber.patch({ is_active: true });
  await subscriber.until(isInactive);
  await allNoticesSent();
  t.equal(new Set(mailbox.to(email).map(({ headers }) => headers['message-id'])).size, 4);
});

t.test('switching a subscription off by hand brings no notice', async (t) => {
  const account = await hooklane.account({ user_email: 'manual@subscriber.test' });
  const subscriber = await startSubscriber(t, hooklane, { account });
  t.match(await subscriber.patch({ is_active: false }), { deactivation_reason: 'manual' });
  await allNoticesSent();
  t.same([await noticesOf(account), mailbox.to('manual@subscriber.test')], [[], []]);
});

t.test('a mail is retried while the mail server is away, and its event is not repeated', async (t) => {
  Object.assign(mailbox, { away: true, refusals: 0 });
  const { account } = await startFailing(t, 'patient@subscriber.test', 410);
  await until(() => mailbox.refusals > 0);
  t.equal((await noticesOf(account)).length, 1, 'the event does not wait for the mail');

  mailbox.away = false;
  await allNoticesSent();
  t.match(mailbox.to('patient@subscriber.test'), [{ text: /410 Gone/ }]);
  t.equal((await noticesOf(account)).length, 1);
});

t.test('a recipient that is refused for good is given up, and stays out of the log', async (t) => {
  mailbox.refusals = 0;
  await startFailing(t, 'unknown@subscriber.test', 410);
  await allNoticesSent();
  t.equal(mailbox.refusals, 1);
  t.notMatch(hooklane.logs(), /subscriber\.test|p%40ss|p@ss/);
});

t.test('notices are events for that account alone, also without a mail address', async (t) => {
  const stranger = await startSubscriber(t, hooklane, { event: 'hooklane.*' });
  const watcher = await startSubscriber(t, hooklane, { event: 'hooklane.subscription.*' });
  const failing = await startSubscriber(t, hooklane, { account: watcher.account, respond: () => 500 });
  await failing.trigger();

  const notices = (await watcher.receiver.received(2)).map((request) => request.json());
  const payload = { subscription_id: failing.subscription.id, origin: failing.receiver.url, last_status_code: 500 };
  t.has(
    notices.sort((a, b) => a.payload.failure_count - b.payload.failure_count),
    [
      { event: 'hooklane.subscription.failing', payload: { ...payload, failure_count: 2, max_failures: 4 } },
      { event: 'hooklane.subscription.deactivated', payload: { ...payload, deactivation_reason: 'too_many_failures' } },
    ],
  );
  await passMarker(t, hooklane);
  t.same([stranger.receiver.requests, await noticesOf(stranger.account)], [[], []]);
  t.equal((await stranger.account.get(`/events/${notices[0].id}`)).status, 404);
});

t.test('a producer cannot trigger a notice', async (t) => {
  const answer = await hooklane.producer.post('/trigger', { event: 'hooklane.subscription.failing', payload: {} });
  t.match(answer, { status: 400, body: { detail: /hooklane\./ } });
});

t.test('subscriptions that fail on notices do not feed each other', async (t) => {
  const account = await hooklane.account();
  const watch = () => startSubscriber(t, hooklane, { account, event: 'hooklane.*', respond: () => 500 });
  const watchers = [await watch(), await watch()];
  await (await startSubscriber(t, hooklane, { account, respond: () => 410 })).trigger();
  for (const watcher of watchers) await watcher.until(isInactive);
  await allNoticesSent();
  t.same(
    (await noticesOf(account)).map(({ event }) => event),
    Array(3).fill('hooklane.subscription.deactivated'),
  );
});
