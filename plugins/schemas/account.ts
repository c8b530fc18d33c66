import Type, { type Static } from 'typebox';
import { isoTime } from '../../src/domain/units.js';
import type { Services } from '../../src/services.js';
import type { Account, ProfileChanges } from '../../src/store/accounts/accounts.js';
import { Closed, Metadata, Nullable, Time, withoutControls } from './common.js';

export const Email = Nullable(
  Type.String({
    maxLength: 254,
    pattern: '^[^\\s@<>(),;:"\\\\\\p{C}]+@[^\\s@<>(),;:"\\\\\\p{C}]+$',
    'x-expects': 'one mail address such as ops@example.com',
    description: 'Where notices of failing subscriptions go.',
  }),
);

const Name = Type.String({
  maxLength: 256,
  ...withoutControls,
  description: "What people call the account, such as the customer's name.",
});

export const detailFields = {
  user_email: Type.Optional(Email),
  name: Type.Optional(Nullable(Name)),
  metadata: Type.Optional(Nullable(Metadata)),
};
export const Details = Closed(detailFields);

export function detailsOf({ user_email: email, name, metadata }: Static<typeof Details>): ProfileChanges {
  return { email, name, metadata: metadata === null ? {} : metadata };
}

export const erasureQuery = Type.Object({
  erase_events: Type.Optional(
    Type.Boolean({ description: 'Also erase the payloads of the events that were addressed to this account alone.' }),
  ),
});

export const accountFields = {
  user_id: Type.String(),
  user_email: Nullable(Type.String()),
  name: Nullable(Type.String()),
  metadata: Metadata,
  suspended: Type.Boolean({ description: 'Nothing is sent for it, and its own tokens can only read.' }),
  created_at: Time,
  subscription_count: Type.Integer(),
};

export const AccountView = Type.Object(accountFields, { description: 'The account.' });

export const AccountWithToken = Type.Object(
  { user_id: Type.String(), user_email: Nullable(Type.String()), token: Type.String() },
  { description: 'The account with its token, which is shown only this once.' },
);

export async function accountView({ store }: Services, account: Account): Promise<Static<typeof AccountView>> {
  return {
    user_id: account.userId,
    user_email: account.email,
    name: account.name,
    metadata: account.metadata,
    suspended: account.suspended,
    created_at: isoTime(account.createdAt),
    subscription_count: await store.accounts.countSubscriptions(account),
  };
}

export function accountWithToken({ userId, email }: Account, token: string): Static<typeof AccountWithToken> {
  return { user_id: userId, user_email: email, token };
}
