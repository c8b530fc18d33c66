#!lua flags=allow-oom
-- Marks a store of format 1 as format 2, with its attempts yet to be indexed.
-- Input: none. Result: {}.
if redis.call('HGET', meta_key(), 'format') == '1' then
  redis.call('HSET', meta_key(), 'format', 2, 'upgraded_at', input.now, 'attempts_unindexed', 1)
end
return '{}'
