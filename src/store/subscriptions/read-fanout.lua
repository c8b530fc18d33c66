#!lua flags=no-writes
-- Reads the fan-out's cursor, and the changes to routes since a version.
-- Input: knownVersion?. Result: {cursor, partial, version, changes?}; no changes when they are no longer kept.
local meta = redis.call('HMGET', meta_key(), 'cursor', 'partial', 'routes_version')
local result = {cursor = meta[1] or '0', partial = meta[2] or '', version = meta[3] or '0'}
local known = input.knownVersion
if known == result.version then
  result.changes = {}
elseif known then
  local missed = string.match(result.version, '^%d+') - string.match(known, '^%d+')
  local changes = missed > 0 and redis.call('LRANGE', route_changes_key(), -missed, -1) or {}
  -- Each change starts with the version that it was made to.
  if changes[1] and string.match(changes[1], '^[^\n]*') == known then result.changes = changes end
end
return cjson.encode(result)
