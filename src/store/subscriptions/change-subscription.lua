#!lua flags=allow-oom
-- Replaces a subscription's configuration, and switches it on or off.
-- Input: id, version (as read), fingerprint, fields, route, urlChanged, active?, restartAt? (drops the backlog).
-- Result: {wake?}, or {refusal = 'stale' | 'taken'}.
--- @include lanes/lib/lane
--- @include subscriptions/lib/routes
local id, key = input.id, subscription_key(input.id)
local lane = read_lane(id)
if not lane or lane.version ~= input.version then return finish({refusal = 'stale'}) end

local digest, event, fingerprint = unpack(redis.call('HMGET', key, 'account', 'event', 'fingerprint'))
if fingerprint ~= input.fingerprint then
  if redis.call('HSETNX', account_urls_key(digest), input.fingerprint, id) == 0 then return finish({refusal = 'taken'}) end
  redis.call('HDEL', account_urls_key(digest), fingerprint)
end

-- The last match, since the filter comes first and may have such a key. cjson would refuse some text of users'.
local function rate_limit() return string.match(redis.call('HGET', key, 'options'), '.*"rate_limit":([^,}]+)') end

local old_rate_limit = rate_limit()
redis.call('HSET', key, 'fingerprint', input.fingerprint, unpack(input.fields))
-- A wait that the old limit began can be minutes long, and does not bind the new one.
if rate_limit() ~= old_rate_limit then redis.call('HDEL', key, 'next_send_at') end
write_route(event, id, input.route)

if input.restartAt then
  backlog_change = -backlog_of(id)
  redis.call('UNLINK', pending_key(id), requeued_key(id), taken_key(id), retrying_key(id), schedule_key(id))
  -- Failed deliveries stay, and `tries` has their counts too. What else it holds is reset by a replay or expires.
  if redis.call('EXISTS', failed_key(id)) == 0 then redis.call('UNLINK', tries_key(id)) end
  -- An event that has just overtaken the cursor has moved the start further, and must not be appended again.
  redis.call('HSET', key, 'start', string.format('%d', math.max(input.restartAt, lane.start)), 'holes', 0)
end
if input.active or input.urlChanged then
  end_outage(id)
  redis.call('HDEL', key, 'throttled_until', 'slow')
  make_retries_due(lane)
end
if input.active then
  redis.call('HSET', key, 'active', 1)
  redis.call('HDEL', key, 'failure_count', 'count_after', 'warned', 'deactivated_at', 'deactivation_reason')
  redis.call('ZREM', failing_key(), id)
elseif input.active == false and lane.active then
  deactivate(lane, 'manual')
end
bump_version(id)
reindex(id)
return finish({})
