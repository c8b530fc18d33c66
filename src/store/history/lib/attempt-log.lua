--- @include lanes/lib/lane

local function log_attempts(id, records)
  -- unpack() has room for a few thousand values.
  for first = 1, #records, 1000 do
    local last = math.min(first + 999, #records)
    local length = redis.call('RPUSH', attempts_key(id), unpack(records, first, last))
    if length == last then note_aging(id, now) end
  end
end
