#!lua flags=no-writes
-- Reads the records of a stretch of a subscription's attempt log that pass the conditions, or counts them.
-- Input: id, from, before (sequences), needle?, succeeded?, since?, till? (ms), count?.
-- Result: {records of [sequence, record] oldest first, counts (with `count`; by the outcome's number)}.
local trimmed = tonumber(redis.call('HGET', subscription_key(input.id), 'attempts_trimmed')) or 0
local from, records, counts = math.max(input.from, trimmed), {}, {0, 0, 0, 0}

local function take(sequence, record)
  local time, outcome = string.match(record, '^%[(%d+),"[^"]*",%d+,(%d)')
  time = tonumber(time)
  if time < (input.since or time) or time > (input.till or time) or input.succeeded == (outcome ~= '0') then return end
  if input.count then counts[outcome + 1] = counts[outcome + 1] + 1 else records[#records + 1] = {sequence, record} end
end

local stretch = from < input.before and redis.call('LRANGE', attempts_key(input.id), from - trimmed, input.before - trimmed - 1)
for i, record in ipairs(stretch or {}) do
  if not input.needle or string.find(record, input.needle, 1, true) then take(from + i - 1, record) end
end
return cjson.encode({records = records, counts = counts})
