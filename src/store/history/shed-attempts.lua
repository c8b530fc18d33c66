#!lua flags=allow-oom
-- Removes a bounded number of a subscription's oldest attempts.
-- Input: id, keep (how many may stay). Result: {done}.
--- @include history/lib/attempt-log
local excess = math.max(redis.call('LLEN', attempts_key(input.id)) - input.keep, 0)
drop_attempts(input.id, math.min(excess, 2000))
return finish({done = excess <= 2000})
