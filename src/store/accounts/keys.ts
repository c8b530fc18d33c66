/** A shard's accounts. */
export const ACCOUNT_KEYS = {
  accounts: 'accounts',
  account: 'account:',
  erased: 'erased:',
  notices: 'notices',
} as const;
