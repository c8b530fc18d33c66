--- @include log/lib/read-event
-- Sizes are unknown until read, so records are read a few at a time.
local RECORDS_PER_READ = 8

-- Returns a function that gives the records of `fetch(last record, how many)` one by one.
local function one_by_one(fetch, most)
  local count, records, index = math.min(most, RECORDS_PER_READ), nil, 0
  return function()
    if not records or index == count then records, index = fetch(records and records[count], count), 0 end
    index = index + 1
    return records[index]
  end
end

local function stream_records(range)
  local command, from, to = 'XRANGE', stream_id_of(range.after + 1), stream_id_of(range.through)
  if range.newestFirst then command, from, to = 'XREVRANGE', to, from end
  return one_by_one(function(last, count)
    return redis.call(command, events_key(), last and '(' .. last[1] or from, to, 'COUNT', count)
  end, range.count)
end

local function aside_records(range)
  local command, from, to = 'ZRANGEBYSCORE', range.after + 1, range.through
  if range.newestFirst then command, from, to = 'ZREVRANGEBYSCORE', to, from end
  return one_by_one(function(last, count)
    local start = last and string.format('(%d', position_at(last[1])) or from
    local records = redis.call(command, aside_key(), start, to, 'LIMIT', '0', count)
    for i, text in ipairs(records) do records[i] = record_aside(text) end
    return records
  end, range.count)
end

-- Visits the events of a range {after, through, count, newestFirst?} in order, up to the count and a size, or until
-- `visit` returns true. Returns whether it came to the end of the range.
local function walk_log(range, visit)
  local next_in_stream, next_aside = stream_records(range), aside_records(range)
  local in_stream, aside, bytes = next_in_stream(), next_aside(), 0
  for visited = 1, range.count do
    local is_aside = aside
      and (not in_stream or (position_at(aside[1]) > position_at(in_stream[1])) == (range.newestFirst == true))
    local record = is_aside and aside or in_stream
    if not record then return true end
    bytes = bytes + size_of(record[2])
    if visit(record[1], record[2]) or bytes >= MAX_READ_BYTES or visited == range.count then return false end
    if is_aside then aside = next_aside() else in_stream = next_in_stream() end
  end
end
