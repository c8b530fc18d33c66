#!lua flags=no-writes
-- Looks for one event in a lane.
-- Input: id, position. Result: {found? = {entry, status, tries, nextAttemptAt?}, routed}.
--- @include lanes/lib/deliveries
local position = tonumber(input.position)
local entry, status = find_delivery(input.id, position)
local lane = peek_lane(input.id)
return finish({found = entry and describe_delivery(lane, entry, status), routed = not lane or position <= routed_through(lane)})
