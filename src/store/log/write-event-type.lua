#!lua
-- Stores or removes an entry of the catalogue, unless it has changed since it was read.
-- Input: name, expected? (JSON as read), record? (JSON; absent to remove). Result: {written}.
--- @include log/lib/catalogue-version
local function time_of(record) return record and string.match(record, '.*"updated_at":"([^"]+)"') or nil end
if time_of(redis.call('HGET', event_types_key(), input.name)) ~= time_of(input.expected) then return cjson.encode({written = false}) end
if input.record then
  redis.call('HSET', event_types_key(), input.name, input.record)
else
  redis.call('HDEL', event_types_key(), input.name)
end
next_catalogue_version()
return cjson.encode({written = true})
