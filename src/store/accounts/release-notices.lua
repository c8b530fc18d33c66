#!lua flags=allow-oom
-- Moves the tallies that are due to the outbox, and names some of what is there. A tally stays in the index for its
-- pause, and goes on counting while its last notice is still in the outbox.
-- Input: pauses (ms by kind). Result: {ids}.
local AT_ONCE = 200
for _, id in ipairs(redis.call('ZRANGEBYSCORE', tallies_due_key(), '-inf', input.now, 'LIMIT', 0, AT_ONCE)) do
  local text = redis.call('HGET', notice_tallies_key(), id)
  if text then
    local notice = cjson.decode(text)
    notice.releasedAt = input.now
    if redis.call('HSETNX', notices_key(), id, cjson.encode(notice)) == 1 then redis.call('HDEL', notice_tallies_key(), id) end
    redis.call('ZADD', tallies_due_key(), input.now + (input.pauses[notice.kind] or 0), id)
  else
    redis.call('ZREM', tallies_due_key(), id)
  end
end
return cjson.encode({ids = redis.call('HRANDFIELD', notices_key(), AT_ONCE)})
