#!lua flags=no-writes
-- Reads subscriptions with the sizes of their lanes.
-- Input: ids. Result: {found of {id, fields, backlog, retrying, failed, oldest?}}.
--- @include lanes/lib/lane
local found = {}
for _, id in ipairs(input.ids) do
  local fields = redis.call('HGETALL', subscription_key(id))
  if #fields > 0 then
    local oldest = oldest_position(id)
    found[#found + 1] = {
      id = id, fields = fields, backlog = backlog_of(id), retrying = redis.call('ZCARD', retrying_key(id)),
      failed = redis.call('ZCARD', failed_key(id)), oldest = oldest and string.format('%d', oldest),
    }
  end
end
return finish({found = found})
