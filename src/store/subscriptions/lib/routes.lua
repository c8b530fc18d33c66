-- Workers cache the routes, and follow a short log of changes to keep their copy current.
local KEPT_ROUTE_CHANGES = 1000

-- Stores the route of a subscription, or with none removes it.
local function write_route(pattern, id, route)
  local key = routes_key(pattern)
  if (redis.call('HGET', key, id) or nil) == route then return end
  if route then redis.call('HSET', key, id, route) else redis.call('HDEL', key, id) end
  if string.find(pattern, '*', 1, true) then
    redis.call(redis.call('EXISTS', key) == 1 and 'SADD' or 'SREM', wildcards_key(), pattern)
  end
  -- A version is a count and a digest of all changes so far. After a failover the count alone could come round again.
  local version = redis.call('HGET', meta_key(), 'routes_version') or '0'
  local change = version .. '\n' .. pattern .. '\n' .. id .. '\n' .. (route or '')
  local count = string.match(version, '^%d+') + 1
  redis.call('HSET', meta_key(), 'routes_version', count .. ' ' .. string.sub(redis.sha1hex(change), 1, 16))
  redis.call('RPUSH', route_changes_key(), change)
  redis.call('LTRIM', route_changes_key(), -KEPT_ROUTE_CHANGES, -1)
end
