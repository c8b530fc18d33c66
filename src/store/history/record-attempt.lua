#!lua
-- Adds one record to a subscription's attempt log, unless it has been deleted.
-- Input: id, record. Result: {}.
--- @include history/lib/attempt-log
if read_lane(input.id) then log_attempts(input.id, {input.record}) end
return finish({})
