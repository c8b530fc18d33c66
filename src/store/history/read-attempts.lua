#!lua flags=no-writes
-- Reads a stretch of the attempt log. Records are numbered from the first that the log ever had.
-- Input: id, count, and before? (backwards) or forward and from?; needle? and notBefore? (ms) narrow it to one event.
-- Result: {records of [number, record] oldest first, from (the stretch's first number), more}.
--- @include redis/lib/search
local key = attempts_key(input.id)
local trimmed = tonumber(redis.call('HGET', subscription_key(input.id), 'attempts_trimmed')) or 0
local lowest = trimmed + (input.notBefore and search_list(key, input.notBefore, 0) or 0)
local beyond = trimmed + redis.call('LLEN', key)

local from, before
if input.forward then
  from = math.max(input.from or lowest, lowest)
  before = math.min(from + input.count, beyond)
else
  before = math.min(input.before or beyond, beyond)
  from = math.max(before - input.count, lowest)
end

local records = {}
for i, record in ipairs(from < before and redis.call('LRANGE', key, from - trimmed, before - trimmed - 1) or {}) do
  if not input.needle or string.find(record, input.needle, 1, true) then records[#records + 1] = {from + i - 1, record} end
end
local more = from > lowest
if input.forward then more = before < beyond end
return cjson.encode({records = records, from = from, more = more})
