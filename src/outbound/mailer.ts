export interface Mail {
  /** Makes the Message-ID, by which a mailbox can drop a repeat. */
  id: string;
  to: string;
  subject: string;
  text: string;
}

export type Mailer = (mail: Mail) => Promise<void>;

const SMTP_TIMEOUT_MS = 15_000;

export async function createMailer(smtpUrl: string, from: string): Promise<Mailer> {
  // Loaded on demand: most workers never send mail.
  const { createTransport } = await import('nodemailer');
  const timeouts = {
    connectionTimeout: SMTP_TIMEOUT_MS,
    greetingTimeout: SMTP_TIMEOUT_MS,
    socketTimeout: SMTP_TIMEOUT_MS,
  };
  const transport = createTransport({ url: smtpUrl, ...timeouts });
  const domain = /@([\w.-]+)/.exec(from)?.[1] ?? 'localhost';
  return async ({ id, to, subject, text }) => {
    const headers = { 'Auto-Submitted': 'auto-generated' };
    await transport.sendMail({
      from,
      to: { name: '', address: to },
      subject,
      text,
      headers,
      messageId: `<${id}@${domain}>`,
    });
  };
}
