#!lua flags=allow-oom
-- Reads the oldest attempts of the logs that have waited longest, and marks those subscriptions as `archived`, so that
-- deleting one reaches the archive. The mark is the newest time and event position that were ever offered.
-- Input: before (ms, inclusive), skip (logs to pass over), logs and count (limits).
-- Result: lines. Each log has `<subscription id> <first sequence>`, then its records.
local MAX_BYTES = 2 * 1024 * 1024
local lines, room, bytes = {}, input.count, 0

local function offer(id)
  local trimmed, mark = unpack(redis.call('HMGET', subscription_key(id), 'attempts_trimmed', 'archived'))
  local newest_time, newest_event = string.match(mark or '0 0', '(%d+) (%d+)')
  newest_time, newest_event = tonumber(newest_time), tonumber(newest_event)
  -- Most logs have a record or two to give, and a few have thousands.
  local taken, step, more = 0, 4, true
  while more do
    local records = redis.call('LRANGE', attempts_key(id), taken, taken + step - 1)
    more = #records == step
    for _, record in ipairs(records) do
      local time, event = string.match(record, '^%[(%d+),"%a*_?(%d*)')
      time = tonumber(time)
      if taken > 0 and (time > input.before or room <= 0 or bytes > MAX_BYTES) then
        more = false
        break
      end
      if taken == 0 then lines[#lines + 1] = id .. ' ' .. (trimmed or '0') end
      lines[#lines + 1] = record
      taken, room, bytes = taken + 1, room - 1, bytes + #record
      newest_time = math.max(newest_time, time)
      if #event <= 16 then newest_event = math.max(newest_event, tonumber(event) or 0) end
    end
    step = math.min(step * 4, 256)
  end
  if taken == 0 then return redis.call('ZREM', attempt_logs_key(), id) end
  redis.call('HSET', subscription_key(id), 'archived', string.format('%d %d', newest_time, newest_event))
end

for _, id in ipairs(redis.call('ZRANGEBYSCORE', attempt_logs_key(), '-inf', input.before, 'LIMIT', input.skip, input.logs)) do
  if room <= 0 or bytes > MAX_BYTES then break end
  offer(id)
end
return table.concat(lines, '\n')
