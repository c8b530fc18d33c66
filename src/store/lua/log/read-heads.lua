#!lua flags=no-writes
-- Reads what routing needs of the events that read-range.lua would give.
-- Input: see walk-log.lua. Result: for each event its stream id, type, audience and payload bytes, in one list.
--- @include walk-log
local heads, n = {}, 0
walk_log(function(id, v)
  heads[n + 1], heads[n + 2], heads[n + 3], heads[n + 4] = id, v[4], v[12], #v[14]
  n = n + 4
end)
return cjson.encode(heads)
