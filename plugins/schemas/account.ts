import Type, { type Static } from 'typebox';
import { isoTime } from '../../src/domain/units.js';
import type { Account } from '../../src/store/accounts/accounts.js';
import { Nullable, Time } from './common.js';

export const Email = Nullable(
  Type.String({
    maxLength: 254,
    pattern: '^[^\\s@<>(),;:"\\\\\\p{C}]+@[^\\s@<>(),;:"\\\\\\p{C}]+$',
    'x-expects': 'one mail address such as ops@example.com',
    description: 'Where notices of failing subscriptions go.',
  }),
);

export const AccountView = Type.Object(
  { user_id: Type.String(), user_email: Nullable(Type.String()), created_at: Time, subscription_count: Type.Integer() },
  { description: 'The account.' },
);

export const AccountWithToken = Type.Object(
  { user_id: Type.String(), user_email: Nullable(Type.String()), token: Type.String() },
  { description: 'The account with its token, which is shown only this once.' },
);

export function accountView(account: Account, subscriptionCount: number): Static<typeof AccountView> {
  const { userId, email, createdAt } = account;
  return { user_id: userId, user_email: email, created_at: isoTime(createdAt), subscription_count: subscriptionCount };
}
