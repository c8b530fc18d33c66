#!lua
-- Stores or removes an entry of the catalogue.
-- Input: name, record? (JSON; absent to remove). Result: {existed}.
local existed = redis.call('HEXISTS', event_types_key(), input.name) == 1
if input.record then
  redis.call('HSET', event_types_key(), input.name, input.record)
else
  redis.call('HDEL', event_types_key(), input.name)
end
redis.call('HINCRBY', meta_key(), 'catalogue_version', 1)
return cjson.encode({existed = existed})
