#!lua flags=allow-oom
-- Reads the shard's totals.
-- Input: minutes. Result: {accounts, subscriptions, failing, backlog, cursor, oldest?, minutes}.
--- @include lanes/lib/owed
local meta = redis.call('HMGET', meta_key(), 'backlog', 'cursor')
local oldest = oldest_owed()
return finish({
  accounts = redis.call('ZCARD', accounts_key()), subscriptions = redis.call('ZCARD', subscriptions_key()),
  failing = redis.call('ZCARD', failing_key()), backlog = tonumber(meta[1]) or 0, cursor = meta[2] or '0',
  oldest = oldest and string.format('%d', oldest), minutes = redis.call('LRANGE', shard_minutes_key(), -input.minutes, -1),
})
