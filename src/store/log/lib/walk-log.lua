-- Visits the records of a range of the log, up to a count and a size.
-- Input: first, last (stream ids, inclusive), count, newestFirst?.
--- @include log/lib/read-event
local function walk_log(visit)
  local command, from, to = 'XRANGE', input.first, input.last
  if input.newestFirst then command, from, to = 'XREVRANGE', to, from end

  -- Sizes are unknown until read, so the range is read a few events at a time.
  local log, left, bytes = events_key(), input.count, 0
  while left > 0 and bytes < MAX_READ_BYTES do
    local count = math.min(left, 8)
    local records = redis.call(command, log, from, to, 'COUNT', count)
    for _, record in ipairs(records) do
      visit(record[1], record[2])
      bytes = bytes + size_of(record[2])
    end
    if #records < count then return end
    from, left = '(' .. records[count][1], left - count
  end
end
