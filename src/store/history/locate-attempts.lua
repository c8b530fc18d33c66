#!lua flags=no-writes
-- Finds where times lie in a subscription's attempt log.
-- Input: id, times (ms). Result: {beyond (the next sequence), sequences (for each time, of the first record from then on)}.
--- @include redis/lib/search
local key, sequences = attempts_key(input.id), {}
local first = tonumber(redis.call('HGET', subscription_key(input.id), 'attempts_trimmed')) or 0
for i, time in ipairs(input.times) do sequences[i] = first + search_list(key, time, 0) end
return cjson.encode({beyond = first + redis.call('LLEN', key), sequences = sequences})
