#!lua flags=allow-oom
-- Records why the archiver fails, for the status of other processes. A full Redis is when it matters most.
-- Input: reason. Result: {}.
redis.call('HSET', meta_key(), 'archive_error', input.reason)
return '{}'
