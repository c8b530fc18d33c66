#!lua flags=allow-oom
-- Sets one field of an account, unless it has been erased.
-- Input: digest, field, value. Result: {}.
local key = account_key(input.digest)
if redis.call('EXISTS', key) == 1 then redis.call('HSET', key, input.field, input.value) end
return '{}'
