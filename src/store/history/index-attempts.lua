#!lua flags=allow-oom
-- Indexes a bounded number of the attempts that format 1 logged, going on from where the shard's meta hash says.
-- Input: none. Result: {done}.
--- @include history/lib/attempt-log
local place = redis.call('HGET', meta_key(), 'attempts_indexed') or ' 0'
local id, sequence = string.match(place, '(.*) (%d+)')
local room = 1000

while id and room > 0 do
  local trimmed = attempts_trimmed(id)
  local index = math.max(sequence - trimmed, 0)
  local records = redis.call('LRANGE', attempts_key(id), index, index + room - 1)
  if records[1] then
    if index == 0 then note_oldest_attempt(id, records[1]) end
    redis.call('ZINCRBY', attempt_bytes_key(), index_attempts(id, records, index), id)
  end
  sequence = trimmed + index + #records
  if #records < room then id, sequence = redis.call('ZRANGEBYLEX', subscriptions_key(), '(' .. id, '+', 'LIMIT', 0, 1)[1], 0 end
  room = room - #records - 5
end
redis.call('HSET', meta_key(), 'attempts_indexed', id and string.format('%s %d', id, sequence) or 'all')
return finish({done = not id})
