#!lua flags=allow-oom
-- Gives a log's attempts later sequences, when the archive holds others under theirs.
-- Input: id, from (the first sequence in Redis, or nothing is done), resumeAt. Result: {}.
--- @include history/lib/attempt-log
local id = input.id
local records = redis.call('LRANGE', attempts_key(id), 0, -1)
if #records > 0 and (tonumber(redis.call('HGET', subscription_key(id), 'attempts_trimmed')) or 0) == input.from then
  drop_attempts(id, #records)
  redis.call('HSET', subscription_key(id), 'attempts_trimmed', string.format('%d', input.resumeAt))
  log_attempts(id, records)
end
return '{}'
