#!lua flags=allow-oom
-- Raises the count of erasures. As a script, it also runs on a full Redis.
-- Input: none. Result: {}.
redis.call('HINCRBY', meta_key(), 'erasures', 1)
return '{}'
