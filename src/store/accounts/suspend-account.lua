#!lua flags=allow-oom
-- Copies an account's suspension to some of its subscriptions. Each step copies what the account says by then, so two
-- callers that disagree leave all alike.
-- Input: digest, and at first `suspended`, then `after` (a subscription). Result: {after?, wake?}; no `after` at the end.
--- @include lanes/lib/lane
local key = account_key(input.digest)
if redis.call('EXISTS', key) == 0 then return finish({}) end

-- Whether that changed anything.
local function mark(hash, suspended)
  if suspended then return redis.call('HSET', hash, 'suspended', 1) == 1 end
  return redis.call('HDEL', hash, 'suspended') == 1
end

if input.suspended ~= nil then mark(key, input.suspended) end
local suspended = redis.call('HGET', key, 'suspended') == '1'
local from = input.after and '(' .. input.after or '-'
local ids = redis.call('ZRANGEBYLEX', account_subscriptions_key(input.digest), from, '+', 'LIMIT', 0, 100)
for _, id in ipairs(ids) do
  if mark(subscription_key(id), suspended) then
    bump_version(id)
    reindex(id)
  end
end
return finish({after = ids[100]})
