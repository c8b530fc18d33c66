#!lua flags=no-writes
-- Counts a lane's deliveries of the events in a range, by status.
-- Input: id, after, through (positions). Result: {pending, retrying, failed}.
--- @include lanes/lib/lane
--- @include redis/lib/search
local id, after, through = input.id, tonumber(input.after), tonumber(input.through)
local function count(key) return redis.call('ZCOUNT', key, '(' .. input.after, input.through) end

local first = search_list(pending_key(id), after + 1, 0)
local pending = search_list(pending_key(id), through + 1, first) - first
-- Where the holes of skipped entries lie is not known without reading the list.
local holes = tonumber(redis.call('HGET', subscription_key(id), 'holes')) or 0
pending = math.min(pending, redis.call('LLEN', pending_key(id)) - holes) + count(requeued_key(id))
for _, entry in ipairs(loose_entries(id)) do
  local position = position_of(entry)
  if position > after and position <= through and not redis.call('ZSCORE', retrying_key(id), entry) then pending = pending + 1 end
end
return finish({pending = pending, retrying = count(retrying_key(id)), failed = count(failed_key(id))})
