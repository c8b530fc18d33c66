import type { Job } from 'bullmq';
import { noticeEvent, noticeMail } from '../src/domain/notice.js';
import { createMailer } from '../src/outbound/mailer.js';
import type { Services } from '../src/services.js';
import { Notices } from '../src/store/accounts/notices.js';
import { type JobData, NOTICE_ATTEMPTS } from '../src/store/redis/jobs.js';
import type { WorkerMetrics } from './metrics.js';

/** Turns a notice into an event for its account and a mail. BullMQ retries the job when either fails. */
export async function noticeProcessor(
  { store, settings, log }: Services,
  metrics: WorkerMetrics,
): Promise<(job: Job<JobData['notices']>) => Promise<void>> {
  const sendMail =
    settings.smtpUrl && settings.mailFrom ? await createMailer(settings.smtpUrl, settings.mailFrom) : undefined;
  const publicUrl = settings.publicUrl?.replace(/\/+$/, '') ?? '$HOOKLANE_URL';

  return async ({ data, attemptsMade }) => {
    const outbox = new Notices(store.shards.at(data.shard));
    const notice = await outbox.get(data.noticeId);
    const account = notice && (await store.accounts.byUserId(notice.userId));
    // An account that is younger than the notice has only inherited the user_id.
    if (!notice || !account || account.createdAt > notice.time) return outbox.remove(data.noticeId);

    const stored = await store.intake.append([{ ...noticeEvent(notice), idempotencyKey: notice.id }]);
    if ('receipts' in stored && !stored.receipts[0]?.duplicate) metrics.notices.inc({ kind: notice.kind });
    try {
      if (account.email) await sendMail?.({ id: notice.id, to: account.email, ...noticeMail(notice, publicUrl) });
    } catch (error) {
      // A mail server's own words may quote the address, so only its codes are kept.
      const { code, responseCode = 0 } = error as { code?: string; responseCode?: number };
      const refusedForGood = responseCode >= 500 && code === 'EENVELOPE';
      if (!refusedForGood && attemptsMade + 1 < NOTICE_ATTEMPTS)
        throw new Error(`Mail was not sent: ${code} ${responseCode}`);
      log.error({ subscription: notice.subscriptionId, code, responseCode }, 'gave up on a mail');
    }
    return outbox.remove(notice.id);
  };
}
