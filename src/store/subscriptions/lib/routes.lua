-- Workers cache the routes, and follow a log of whose changed to keep their copy current.
local KEPT_ROUTE_CHANGES = 10000

-- Stores the route of a subscription under its first pattern, or with none removes it.
local function write_route(pattern, id, route)
  if route then redis.call('HSET', routes_key(pattern), id, route) else redis.call('HDEL', routes_key(pattern), id) end
  -- A version is a count and a digest of all changes so far. After a failover the count alone could come round again.
  local version = redis.call('HGET', meta_key(), 'routes_version') or '0'
  local change = version .. '\n' .. id
  local count = string.match(version, '^%d+') + 1
  redis.call('HSET', meta_key(), 'routes_version', count .. ' ' .. string.sub(redis.sha1hex(change .. (route or '')), 1, 16))
  redis.call('RPUSH', route_log_key(), change)
  redis.call('LTRIM', route_log_key(), -KEPT_ROUTE_CHANGES, -1)
  redis.call('UNLINK', route_changes_key(), wildcards_key())
end
