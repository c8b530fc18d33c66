#!lua
-- Records a replay, and forgets the oldest of those that are over.
-- Input: id, replay, background, limit (of running ones). Result: {created}.
--- @include history/lib/replay
local KEPT_REPLAYS = 20
local id = input.id
if redis.call('EXISTS', subscription_key(id)) == 0 then return finish({created = true}) end

local over, running = {}, 0
for _, replay_id in ipairs(redis.call('HKEYS', replays_key(id))) do
  if redis.call('SISMEMBER', running_replays_key(), id .. ' ' .. replay_id) == 1 then
    running = running + 1
  else
    over[#over + 1] = replay_id
  end
end
if input.background and running >= input.limit then return finish({created = false}) end

table.sort(over)
for i = 1, #over - KEPT_REPLAYS do redis.call('HDEL', replays_key(id), over[i]) end
write_replay(id, input.replay)
if input.background then redis.call('SADD', running_replays_key(), id .. ' ' .. input.replay.id) end
return finish({created = true})
