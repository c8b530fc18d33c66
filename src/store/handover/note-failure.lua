#!lua flags=allow-oom
-- Records why the archiver fails, for the status of other processes. A full Redis is when it matters most.
-- Input: field, reason. Result: {}.
redis.call('HSET', meta_key(), input.field, input.reason)
return '{}'
