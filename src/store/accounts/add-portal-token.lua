#!lua flags=allow-oom
-- Stores a portal token, unless its account has been erased. A full Redis takes it, so that customers can look into
-- their endpoints and clear them out.
-- Input: digest, createdAt (the account's), hash, expiresAt. Result: {added}.
--- @include accounts/lib/portal-tokens
local exists = tonumber(redis.call('HGET', account_key(input.digest), 'created_at')) == input.createdAt
if exists then add_portal_token(input.digest, input.hash, input.expiresAt) end
return cjson.encode({added = exists})
