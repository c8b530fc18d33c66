#!lua flags=allow-oom
-- Indexes a bounded number of the events that their append did not: those of format 1, of an import, and of wide audiences.
-- Input: none. Result: {done}.
--- @include log/lib/index-event
--- @include log/lib/walk-log
local meta = redis.call('HMGET', meta_key(), 'indexed', 'last')
local indexed, last = meta[1] or '0', meta[2] or '0'
if tonumber(indexed) >= tonumber(last) then return cjson.encode({done = true}) end

local done = walk_log({after = tonumber(indexed), through = tonumber(last), count = 500}, function(id, v)
  indexed = string.format('%d', position_at(id))
  index_event(indexed, v[TYPE], v[ACCOUNTS], v[EXTRAS], v[PAYLOAD])
  return index_room <= 0
end)
finish_indexing()
redis.call('HSET', meta_key(), 'indexed', done and last or indexed)
return cjson.encode({done = done})
