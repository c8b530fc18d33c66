#!lua flags=allow-oom
-- Ends a turn: releases a few of the lanes that it still holds, and at last closes it. Its next step is refused.
-- Input: turn. Result: {done, wake?}.
--- @include lanes/lib/hold
redis.call('HDEL', turn_key(input.turn), 'step')
local budget = 2000
for _, id in ipairs(redis.call('HKEYS', turn_key(input.turn))) do
  local lane = read_lane(id)
  if lane and lane.turn == input.turn then
    if budget <= 0 then return finish({done = false}) end
    budget = budget - redis.call('SCARD', taken_key(id))
    release(lane)
  end
end
redis.call('HDEL', turns_key(), input.turn)
redis.call('DEL', turn_key(input.turn))
return finish({done = true})
