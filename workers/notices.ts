import type { Job } from 'bullmq';
import { Problem } from '../src/domain/errors.js';
import { type HealthNotice, isHealthNotice, NOTICE_KINDS, type Notice, noticeEvent } from '../src/domain/notice.js';
import { customerMail, noticeMail } from '../src/domain/notice-mail.js';
import { createMailer } from '../src/outbound/mailer.js';
import type { Services } from '../src/services.js';
import type { Account } from '../src/store/accounts/accounts.js';
import { Notices } from '../src/store/accounts/notices.js';
import { type JobData, NOTICE_ATTEMPTS } from '../src/store/redis/jobs.js';
import type { WorkerMetrics } from './metrics.js';

/** The notice account does not watch itself: a notice that failed would make the next, without end. */
async function watchersOf({ store, settings: { noticeAccount }, log }: Services, notice: Notice): Promise<string[]> {
  if (!noticeAccount || noticeAccount === notice.userId) return [];
  if ((await store.accounts.byUserId(noticeAccount))?.managed !== false) return [noticeAccount];
  // Anyone may have taken the user_id before it was reserved.
  log.warn(
    {},
    'WEBHOOK_NOTICE_ACCOUNT registered itself, so it gets no notices. Erase it, and create it with PUT /account',
  );
  return [];
}

async function originOf({ store }: Services, owner: Account, { subscriptionId }: Notice): Promise<string | undefined> {
  try {
    return new URL((await store.subscriptions.get(owner, subscriptionId)).callback.url).origin;
  } catch (error) {
    if (error instanceof Problem && error.status === 404) return undefined;
    throw error;
  }
}

/** Turns a notice into an event and a mail. BullMQ retries the job when either fails. */
export async function noticeProcessor(
  services: Services,
  metrics: WorkerMetrics,
): Promise<(job: Job<JobData['notices']>) => Promise<void>> {
  const { store, settings, log } = services;
  const sendMail =
    settings.smtpUrl && settings.mailFrom ? await createMailer(settings.smtpUrl, settings.mailFrom) : undefined;
  const publicUrl = settings.publicUrl?.replace(/\/+$/, '') ?? '$HOOKLANE_URL';

  async function mail(notice: HealthNotice, { email: to, managed }: Account, isLastTry: boolean): Promise<void> {
    if (!to) return;
    const content = managed ? customerMail(notice, settings.portalName) : noticeMail(notice, publicUrl);
    try {
      await sendMail?.({ id: notice.id, to, ...content });
    } catch (error) {
      // A mail server's own words may quote the address, so only its codes are kept.
      const { code, responseCode = 0 } = error as { code?: string; responseCode?: number };
      const refusedForGood = responseCode >= 500 && code === 'EENVELOPE';
      if (!refusedForGood && !isLastTry) throw new Error(`Mail was not sent: ${code} ${responseCode}`);
      log.error({ subscription: notice.subscriptionId, code, responseCode }, 'gave up on a mail');
    }
  }

  return async ({ data, attemptsMade }) => {
    const outbox = new Notices(store.shards.at(data.shard));
    const notice = await outbox.get(data.noticeId);
    if (!notice) return;
    const holder = await store.accounts.byUserId(notice.userId);
    // An account that is younger than the notice has only inherited the user_id.
    const owner = holder && holder.createdAt <= notice.time ? holder : undefined;

    const audience = await watchersOf(services, notice);
    if (owner && NOTICE_KINDS[notice.kind].forOwner) audience.push(owner.userId);
    if (audience.length > 0) {
      const origin = notice.origin ?? (owner && (await originOf(services, owner, notice)));
      const stored = await store.intake.append([{ ...noticeEvent({ ...notice, origin }), audience }]);
      if ('receipts' in stored && !stored.receipts[0]?.duplicate) metrics.notices.inc({ kind: notice.kind });
    }
    if (owner && isHealthNotice(notice)) await mail(notice, owner, attemptsMade + 1 >= NOTICE_ATTEMPTS);
    await outbox.remove(data.noticeId);
  };
}
