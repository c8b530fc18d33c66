#!lua flags=allow-oom
-- Deletes some of an account's subscriptions and, when none is left, the account.
-- Input: digest, logEnd, unlessSuspended, notify. Result: {done}, or {refused}.
--- @include subscriptions/lib/delete-subscription
--- @include accounts/lib/directory
--- @include accounts/lib/notices
local digest, key = input.digest, account_key(input.digest)
if input.unlessSuspended and redis.call('HGET', key, 'suspended') == '1' then return finish({refused = true}) end

local ids = redis.call('ZRANGE', account_subscriptions_key(digest), 0, 99)
for _, id in ipairs(ids) do
  if input.notify then notify('deleted', id) end
  delete_subscription(id)
end
if #ids > 0 then return finish({done = false}) end

if redis.call('EXISTS', key) == 1 then write_entry(digest, nil) end
redis.call('UNLINK', key, portal_tokens_key(digest))
redis.call('ZREM', accounts_key(), digest)
-- Whoever takes this user_id next must not see the events that were addressed to it so far.
redis.call('SET', erased_key(digest), input.logEnd)
-- The log of route changes names the account. Workers that miss it reload their routes.
redis.call('DEL', route_changes_key())
return finish({done = true})
