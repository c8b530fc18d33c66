import Type from 'typebox';
import type { Explanation } from '../../src/operations/explanations.js';

const NAMES = ['success', 'pending', 'fail', 'sending', 'canceled'] as const;
export const STATUS = { success: 0, pending: 1, fail: 2, sending: 3, canceled: 4 };
export const StatusNumber = Type.Integer({ minimum: 0, maximum: NAMES.length - 1 });

export function statusFields(status: number): object {
  return { status, statusText: NAMES[status] };
}

/** Undefined when the message was not for the endpoint. Only SDKs that ask for it know `canceled`. */
export function statusOfDelivery(
  { status, delivery, attempt }: Explanation,
  knowsCanceled = false,
): number | undefined {
  const canceled = knowsCanceled ? STATUS.canceled : STATUS.fail;
  if (status === 'delivered') return STATUS.success;
  if (delivery?.status === 'failed') return STATUS.fail;
  if (status === 'erased') return delivery || attempt ? canceled : undefined;
  if (delivery?.status === 'retrying') return STATUS.sending;
  if (status === 'pending' || status === 'inactive' || status === 'suspended') return STATUS.pending;
  return attempt ? canceled : undefined;
}
