#!lua flags=allow-oom
-- Makes one delivery due, and ends any wait of its lane: the subscriber says that the receiver is ready.
-- Input: id, position. Result: {found, wake?}.
--- @include lanes/lib/deliveries
local id = input.id
local lane = read_lane(id)
local entry, status = find_delivery(id, tonumber(input.position))
if not entry then return finish({found = false}) end

if status == 'failed' then requeue(id, entry) end
if redis.call('ZSCORE', schedule_key(id), entry) then
  redis.call('ZADD', schedule_key(id), 0, entry)
  redis.call('HSET', tries_key(id), entry, (string.gsub(redis.call('HGET', tries_key(id), entry), 'a?$', 'a', 1)))
end
-- In an ordered lane it can only go after those that fail ahead of it.
if lane.ordered then make_retries_due(lane) end
redis.call('HDEL', subscription_key(id), 'throttled_until', 'probe_at')
bump_version(id)
reindex(id)
return finish({found = true})
