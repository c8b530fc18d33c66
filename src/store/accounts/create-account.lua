#!lua
-- Creates an account unless its user_id is taken.
-- Input: digest, userId, email, tokenHash. Result: {created}.
local key = account_key(input.digest)
if redis.call('EXISTS', key) == 1 then return cjson.encode({created = false}) end
redis.call('HSET', key, 'user_id', input.userId, 'email', input.email, 'token_hash', input.tokenHash,
  'created_at', input.now, 'erased_through', redis.call('GET', erased_key(input.digest)) or 0)
redis.call('ZADD', accounts_key(), 0, input.digest)
return cjson.encode({created = true})
