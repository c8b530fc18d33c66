#!lua flags=allow-oom
-- Replaces sealed callbacks, each unless it has changed since it was read.
-- Input: changes of {id, from, to}. Result: {}.
for _, change in ipairs(input.changes) do
  local key = subscription_key(change.id)
  if redis.call('HGET', key, 'callback') == change.from then redis.call('HSET', key, 'callback', change.to) end
end
return '{}'
