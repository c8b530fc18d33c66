#!lua flags=allow-oom
-- Removes a bounded number of the index entries of events that are gone.
-- Input: none. Result: {done}.
--- @include redis/lib/search
local HOUR = 3600 * 1000 * 1000
local meta = redis.call('HMGET', meta_key(), 'trimmed', 'last')
local trimmed, last = tonumber(meta[1]) or 0, tonumber(meta[2]) or 0
-- An index waits until it may be half stale, so that one visit serves many of its events.
local stale_through = trimmed - math.min(math.max(last - trimmed, 0), HOUR)
local names = redis.call('ZRANGEBYSCORE', event_indexes_key(), 0, stale_through, 'LIMIT', 0, 200)

local emptied, oldest = {}, {}
for _, name in ipairs(names) do
  local key = event_index_key(name)
  if tonumber(string.match(redis.call('LINDEX', key, '-1') or '0', '%d+')) <= trimmed then
    redis.call('UNLINK', key)
    emptied[#emptied + 1] = name
  else
    redis.call('LTRIM', key, search_list(key, trimmed + 1, 0), '-1')
    oldest[#oldest + 1] = string.match(redis.call('LINDEX', key, '0'), '%d+')
    oldest[#oldest + 1] = name
  end
end
if emptied[1] then redis.call('ZREM', event_indexes_key(), unpack(emptied)) end
if oldest[1] then redis.call('ZADD', event_indexes_key(), unpack(oldest)) end
return cjson.encode({done = #names < 200})
