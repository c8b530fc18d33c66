/** A shard's accounts. */
export const ACCOUNT_KEYS = {
  accounts: 'accounts',
  account: 'account:',
  erased: 'erased:',
  directory: 'directory',
  uids: 'uids',
  portal_tokens: 'portal-tokens:',
  notices: 'notices',
  notice_tallies: 'notice-tallies',
  tallies_due: 'tallies-due',
} as const;
