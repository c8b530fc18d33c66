#!lua flags=no-writes
-- Looks for one event in a lane.
-- Input: id, position. Result: {found? = {entry, status, tries, nextAttemptAt?}, routed}.
--- @include deliveries
local position = tonumber(input.position)
local entry, status = find_delivery(input.id, position)
local cursor = tonumber(redis.call('HGET', meta_key(), 'cursor')) or 0
return finish({found = entry and describe_delivery(read_lane(input.id), entry, status), routed = position <= cursor})
