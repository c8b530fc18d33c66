#!lua flags=allow-oom
-- Deletes some of an account's subscriptions and, when none is left, the account.
-- Input: digest, logEnd. Result: {done}.
--- @include subscriptions/lib/delete-subscription
local ids = redis.call('ZRANGE', account_subscriptions_key(input.digest), 0, 99)
for _, id in ipairs(ids) do delete_subscription(id) end
if #ids > 0 then return finish({done = false}) end

redis.call('DEL', account_key(input.digest))
redis.call('ZREM', accounts_key(), input.digest)
-- Whoever takes this user_id next must not see the events that were addressed to it so far.
redis.call('SET', erased_key(input.digest), input.logEnd)
-- The log of route changes names the account. Workers that miss it reload their routes.
redis.call('DEL', route_changes_key())
return finish({done = true})
