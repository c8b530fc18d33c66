#!lua
-- Reserves a uid for an account.
-- Input: key (the uid's digest), digest (the account's), abandoned? (a claim that may be replaced).
-- Result: {claimed}, {rival} (another's claim), or {} when it is the uid of the account with that user_id.
local user_id, uid = unpack(redis.call('HMGET', account_key(input.key), 'user_id', 'uid'))
if user_id and (not uid or uid == user_id) and input.key ~= input.digest then return '{}' end
local claim = redis.call('HGET', uids_key(), input.key)
if claim and claim ~= input.abandoned and string.match(claim, '^%x+') ~= input.digest then
  return cjson.encode({rival = claim})
end
redis.call('HSET', uids_key(), input.key, string.format('%s %d', input.digest, input.now))
return cjson.encode({claimed = true})
