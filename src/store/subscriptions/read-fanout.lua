#!lua flags=no-writes
-- Reads the fan-out's cursor, and whose routes have changed since a version.
-- Input: knownVersion?. Result: {cursor, partial, version, changed? (ids)}; no `changed` when that is no longer kept.
local meta = redis.call('HMGET', meta_key(), 'cursor', 'partial', 'routes_version')
local result = {cursor = meta[1] or '0', partial = meta[2] or '', version = meta[3] or '0'}
local known = input.knownVersion
if known == result.version then
  result.changed = {}
elseif known then
  local missed = string.match(result.version, '^%d+') - string.match(known, '^%d+')
  local changes = missed > 0 and redis.call('LRANGE', route_log_key(), -missed, -1) or {}
  -- Each change starts with the version that it was made to.
  if #changes == missed and changes[1] and string.match(changes[1], '^[^\n]*') == known then
    for i, change in ipairs(changes) do changes[i] = string.match(change, '\n(.*)') end
    result.changed = changes
  end
end
return cjson.encode(result)
