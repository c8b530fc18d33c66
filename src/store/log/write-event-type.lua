#!lua
-- Stores or removes an entry of the catalogue.
-- Input: name, record? (JSON; absent to remove). Result: {existed}.
local existed = redis.call('HEXISTS', event_types_key(), input.name) == 1
if input.record then
  redis.call('HSET', event_types_key(), input.name, input.record)
else
  redis.call('HDEL', event_types_key(), input.name)
end
-- Taken from the clock, so that after a failover a version that was lost is not given to another catalogue.
local version = tonumber(redis.call('HGET', meta_key(), 'catalogue_version')) or 0
redis.call('HSET', meta_key(), 'catalogue_version', math.max(version + 1, input.now))
return cjson.encode({existed = existed})
