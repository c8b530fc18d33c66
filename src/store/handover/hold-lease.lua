#!lua flags=allow-oom
-- Takes or renews the lease of one of the archiver's tasks, which only spares two workers doing the same work.
-- Input: field, holder, ms (0 gives it up). Result: {held}.
local seconds, micros = unpack(redis.call('TIME'))
local clock = seconds * 1000 + math.floor(micros / 1000)
local holder, since = string.match(redis.call('HGET', meta_key(), input.field) or '', '(%S+) (%d+)')
-- Either way, so that a clock that was set back does not prolong it.
if holder and holder ~= input.holder and math.abs(clock - since) >= input.ms and input.ms > 0 then holder = nil end
if holder and holder ~= input.holder then return '{"held":false}' end
if input.ms == 0 then
  redis.call('HDEL', meta_key(), input.field)
else
  redis.call('HSET', meta_key(), input.field, string.format('%s %d', input.holder, clock))
end
return '{"held":true}'
