#!lua flags=allow-oom
-- Drops the claim to a uid, if it is this account's.
-- Input: key (the uid's digest), digest (the account's). Result: {}.
local claim = redis.call('HGET', uids_key(), input.key)
if claim and string.match(claim, '^%x+') == input.digest then redis.call('HDEL', uids_key(), input.key) end
return '{}'
