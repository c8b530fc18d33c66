#!lua flags=allow-oom
-- Replaces a record of a subscription's attempt log by one with the same time and event.
-- Input: id, sequence, record. Result: {found}.
local key = attempts_key(input.id)
local index = input.sequence - (tonumber(redis.call('HGET', subscription_key(input.id), 'attempts_trimmed')) or 0)
local found = index >= 0 and index < redis.call('LLEN', key)
if found then redis.call('LSET', key, index, input.record) end
return cjson.encode({found = found})
