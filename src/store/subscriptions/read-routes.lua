#!lua flags=no-writes
-- Reads the routes of subscriptions.
-- Input: ids. Result: for each, [its first pattern, its route], or null when it is gone.
local found = {}
for i, id in ipairs(input.ids) do
  local event = redis.call('HGET', subscription_key(id), 'event')
  local route = event and redis.call('HGET', routes_key(event), id)
  found[i] = route and '[' .. cjson.encode(event) .. ',' .. route .. ']' or 'null'
end
return '[' .. table.concat(found, ',') .. ']'
