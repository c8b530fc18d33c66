#!lua flags=allow-oom
-- Sets fields of an account, unless it has been erased.
-- Input: digest, fields, text? (to search, when the name changes). Result: {}.
--- @include accounts/lib/directory
local key = account_key(input.digest)
if redis.call('EXISTS', key) == 0 then return '{}' end
redis.call('HSET', key, unpack(input.fields))
if input.text then write_entry(input.digest, input.text) end
return '{}'
