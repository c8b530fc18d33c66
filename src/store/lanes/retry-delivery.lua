#!lua flags=allow-oom
-- Makes one delivery due, and ends any wait of its lane: the subscriber says that the receiver is ready.
-- Input: id, position. Result: {found, wake?}.
--- @include lanes/lib/deliveries
local id = input.id
local entry, status = find_delivery(id, tonumber(input.position))
if not entry then return finish({found = false}) end

if status == 'failed' then requeue(id, entry) end
redis.call('ZADD', schedule_key(id), 'XX', 0, entry)
-- In an ordered lane it can only go after those that fail ahead of it.
local lane = read_lane(id)
if lane.ordered then make_retries_due(lane) end
end_outage(id)
redis.call('HDEL', subscription_key(id), 'throttled_until')
bump_version(id)
reindex(id)
return finish({found = true})
