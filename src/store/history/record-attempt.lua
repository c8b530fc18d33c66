#!lua
-- Adds one record to a subscription's attempt log, unless it has been deleted.
-- Input: id, record. Result: {sequence?}.
--- @include history/lib/attempt-log
if not peek_lane(input.id) then return finish({}) end
log_attempts(input.id, {input.record})
return finish({sequence = attempts_trimmed(input.id) + redis.call('LLEN', attempts_key(input.id)) - 1})
