#!lua flags=no-writes
-- Reads the fan-out's cursor, and the changes to routes since a version.
-- Input: knownVersion. Result: {cursor, partial, version, changes?}; no changes when they are no longer kept.
local meta = redis.call('HMGET', meta_key(), 'cursor', 'partial', 'routes_version')
local result = {cursor = meta[1] or '0', partial = meta[2] or '', version = tonumber(meta[3]) or 0}
local missed = result.version - input.knownVersion
if missed == 0 then
  result.changes = {}
elseif missed > 0 and missed <= redis.call('LLEN', route_changes_key()) then
  result.changes = redis.call('LRANGE', route_changes_key(), -missed, -1)
end
return cjson.encode(result)
