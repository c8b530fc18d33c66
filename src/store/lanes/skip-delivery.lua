#!lua flags=allow-oom
-- Drops one delivery.
-- Input: id, position, record (for the attempt log). Result: {found, wake?}.
--- @include lanes/lib/deliveries
--- @include history/lib/attempt-log
local id = input.id
local lane = read_lane(id)
local entry, status, index = find_delivery(id, tonumber(input.position))
if not entry then return finish({found = false}) end

if index then
  -- Removing from the middle of a long list takes time, so the entry becomes a hole.
  redis.call('LSET', pending_key(id), index, input.position .. ':')
  redis.call('HINCRBY', subscription_key(id), 'holes', 1)
  backlog_change = -1
else
  remove_entry(id, entry)
  redis.call('SREM', again_key(id), entry)
end
if lane.ordered and status == 'retrying' then make_retries_due(lane) end
log_attempts(id, {input.record})
bump_version(id)
reindex(id)
return finish({found = true})
