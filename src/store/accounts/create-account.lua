#!lua
-- Creates an account unless its user_id is taken.
-- Input: digest, fields, text (to search), needsUid?. Result: {created}.
--- @include accounts/lib/directory
local digest, key = input.digest, account_key(input.digest)
local is_others_uid = redis.call('HEXISTS', uids_key(), digest) == 1
if redis.call('EXISTS', key) == 1 or (is_others_uid and input.needsUid) then return cjson.encode({created = false}) end
if is_others_uid then redis.call('HSET', key, 'uid', '') end
redis.call('HSET', key, 'created_at', input.now, 'erased_through', redis.call('GET', erased_key(digest)) or 0,
  unpack(input.fields))
redis.call('ZADD', accounts_key(), 0, digest)
write_entry(digest, input.text)
return cjson.encode({created = true})
