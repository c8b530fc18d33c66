#!lua flags=allow-oom
-- Makes the retries of some active lanes due.
-- Input: after (a subscription id, or ''). Result: {count, after? (where to go on), wake?}.
--- @include lanes/lib/lane
local ids = redis.call('ZRANGEBYLEX', with_retries_key(), '(' .. input.after, '+', 'LIMIT', 0, 100)
local count = 0
for _, id in ipairs(ids) do
  local lane = read_lane(id)
  local waiting = redis.call('ZCARD', schedule_key(id))
  if redis.call('EXISTS', retrying_key(id)) == 0 then
    redis.call('ZREM', with_retries_key(), id)
  elseif lane.active and waiting > 0 then
    count = count + waiting
    make_retries_due(lane)
    end_outage(id)
    bump_version(id)
    reindex(id)
  end
end
return finish({count = count, after = ids[#ids]})
