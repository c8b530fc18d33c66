#!lua flags=allow-oom
-- Replaces a subscription's configuration, and switches it on or off.
-- Input: id, version (as read), fingerprint, event (the first), fields, absent (names of fields), route? with
-- selectedAfter, urlChanged, rateChanged, active?, restartAt? (drops the backlog), differs (from before), notify?.
-- Result: {wake?}, or {refusal = 'stale' | 'taken'}.
--- @include accounts/lib/notices
--- @include lanes/lib/lane
--- @include subscriptions/lib/routes
local id, key = input.id, subscription_key(input.id)
local lane = read_lane(id)
if not lane or lane.version ~= input.version then return finish({refusal = 'stale'}) end

local digest, event, fingerprint, active = unpack(redis.call('HMGET', key, 'account', 'event', 'fingerprint', 'active'))
if fingerprint ~= input.fingerprint then
  if redis.call('HSETNX', account_urls_key(digest), input.fingerprint, id) == 0 then return finish({refusal = 'taken'}) end
  redis.call('HDEL', account_urls_key(digest), fingerprint)
end

redis.call('HSET', key, 'fingerprint', input.fingerprint, 'event', input.event, unpack(input.fields))
if #input.absent > 0 then redis.call('HDEL', key, unpack(input.absent)) end
-- A wait that the old limit began can be minutes long, and does not bind the new one.
if input.rateChanged then redis.call('HDEL', key, 'next_send_at') end
if input.route or event ~= input.event then
  local route = input.route or redis.call('HGET', routes_key(event), id)
  redis.call('HDEL', routes_key(event), id)
  write_route(input.event, id, route)
end
if input.route then redis.call('HSET', key, 'selected_after', input.selectedAfter) end

if input.restartAt then
  backlog_change = -backlog_of(id)
  redis.call('UNLINK', pending_key(id), requeued_key(id), taken_key(id), retrying_key(id), schedule_key(id), again_key(id))
  -- Failed deliveries stay, and `tries` has their counts too. What else it holds is reset by a replay or expires.
  if redis.call('EXISTS', failed_key(id)) == 0 then redis.call('UNLINK', tries_key(id)) end
  redis.call('HSET', key, 'start', string.format('%d', math.max(input.restartAt, lane.start)), 'holes', 0)
end
if input.active or input.urlChanged then
  end_outage(id)
  redis.call('HDEL', key, 'throttled_until', 'slow')
  make_retries_due(lane)
end
if input.active then
  redis.call('HSET', key, 'active', 1)
  redis.call('HDEL', key, 'failure_count', 'count_after', 'deactivated_at', 'deactivation_reason')
  redis.call('ZREM', failing_key(), id)
elseif input.active == false and active == '1' then
  deactivate(lane, 'manual')
end
if input.differs then redis.call('HSET', key, 'updated_at', now) end
if input.differs and input.notify then notify('changed', id) end
bump_version(id)
reindex(id)
return finish({})
