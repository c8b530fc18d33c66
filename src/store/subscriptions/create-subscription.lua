#!lua
-- Creates a subscription unless the account has one with the same fingerprint.
-- Input: id, digest, userId, event (the first), fingerprint, fields, route, start, limit, disabled, notify?.
-- Result: {id} of the new or the existing one, or {refusal = 'erased' | 'limit'}.
--- @include accounts/lib/notices
--- @include lanes/lib/lane
--- @include subscriptions/lib/routes
local id, digest = input.id, input.digest
if redis.call('EXISTS', account_key(digest)) == 0 then return cjson.encode({refusal = 'erased'}) end
local existing = redis.call('HGET', account_urls_key(digest), input.fingerprint)
if existing then return cjson.encode({id = existing}) end
if redis.call('ZCARD', account_subscriptions_key(digest)) >= input.limit then return cjson.encode({refusal = 'limit'}) end

redis.call('HSET', subscription_key(id), 'account', digest, 'user_id', input.userId, 'event', input.event,
  'fingerprint', input.fingerprint, 'version', 1, 'active', 1, 'created_at', input.now, 'start', input.start,
  unpack(input.fields))
if redis.call('HGET', account_key(digest), 'suspended') == '1' then redis.call('HSET', subscription_key(id), 'suspended', 1) end
if input.disabled then deactivate(read_lane(id), 'manual') end
redis.call('HSET', account_urls_key(digest), input.fingerprint, id)
redis.call('ZADD', account_subscriptions_key(digest), 0, id)
redis.call('ZADD', subscriptions_key(), 0, id)
write_route(input.event, id, input.route)
if input.notify then notify('created', id) end
return cjson.encode({id = id})
