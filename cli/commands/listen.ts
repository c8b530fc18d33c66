import { readPublicKey, signingKey } from '../../src/domain/signature.js';
import { loadEnvironment } from '../../src/settings/settings.js';
import { usageError } from '../failure.js';
import type { ForwardOptions } from '../listen/forward.js';
import { type ReceiverOptions, receive } from '../listen/receiver.js';
import type { VerifyingKey } from '../listen/verify.js';

interface ListenOptions extends ReceiverOptions, ForwardOptions {
  secret?: string[];
  forward?: string;
}

const FORWARD_ONLY = ['event', 'format', 'since', 'after', 'url', 'token', 'account'] as const;

function keyOf(secret: string): VerifyingKey {
  try {
    return readPublicKey(secret) ?? signingKey(secret);
  } catch {
    throw usageError(
      '--secret and HOOKLANE_SECRET take "whsec_" followed by 24 to 75 bytes in base64, or a "whpk_" public key.',
    );
  }
}

export async function listen(options: ListenOptions): Promise<void> {
  const secrets = (options.secret ?? loadEnvironment().HOOKLANE_SECRET?.split(',') ?? []).map((text) => text.trim());
  const keys = secrets.map(keyOf);
  if (options.forward !== undefined) {
    if (secrets.some(readPublicKey))
      throw usageError('--forward signs, which a public key cannot. Give --secret a "whsec_" or "whsk_" key.');
    return (await import('../listen/forward.js')).forward(options.forward, secrets, options);
  }

  const stray = FORWARD_ONLY.find((name) => options[name] !== undefined);
  if (stray) throw usageError(`--${stray} needs --forward beside it.`);
  return receive(keys, options);
}
