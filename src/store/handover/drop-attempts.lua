#!lua flags=allow-oom
-- Removes attempts that the archive has committed.
-- Input: logs of [id, the sequence of the last one committed, its time]. Result: {}.
--- @include history/lib/attempt-log
for _, log in ipairs(input.logs) do
  local id, last, time = unpack(log)
  local index = last - (tonumber(redis.call('HGET', subscription_key(id), 'attempts_trimmed')) or 0)
  local record = index >= 0 and redis.call('LINDEX', attempts_key(id), index)
  -- After a failover another attempt may have that sequence, and it has not been archived.
  if record and tonumber(string.match(record, '%d+')) == time then drop_attempts(id, index + 1) end
end
return '{}'
