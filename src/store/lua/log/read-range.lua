#!lua flags=no-writes
-- Reads a range of the log, up to a count and a size.
-- Input: first, last (stream ids, inclusive), count, newestFirst?. Result: heads and payloads.
--- @include event-reply
local command, from, to = 'XRANGE', input.first, input.last
if input.newestFirst then command, from, to = 'XREVRANGE', to, from end

-- Sizes are unknown until read, so the range is read a few events at a time.
local log, left = events_key(), input.count
while left > 0 and reply_bytes < MAX_REPLY_BYTES do
  local count = math.min(left, 8)
  local records = redis.call(command, log, from, to, 'COUNT', count)
  for _, record in ipairs(records) do add_event(record) end
  if #records < count then break end
  from, left = '(' .. records[count][1], left - count
end
return reply
