#!lua
-- Records a replay, and forgets the oldest of those that are over.
-- Input: id, replay, limit (of running ones). Result: {created, wake?}.
--- @include lanes/lib/lane
--- @include history/lib/replay
local KEPT_REPLAYS = 20
local id, replay = input.id, input.replay
if redis.call('EXISTS', subscription_key(id)) == 0 then return finish({created = true}) end

local over, running = {}, 0
for _, replay_id in ipairs(redis.call('HKEYS', replays_key(id))) do
  if redis.call('SISMEMBER', running_replays_key(), id .. ' ' .. replay_id) == 1 then
    running = running + 1
  else
    over[#over + 1] = replay_id
  end
end
if running >= input.limit then return finish({created = false}) end

table.sort(over)
for i = 1, #over - KEPT_REPLAYS do redis.call('HDEL', replays_key(id), over[i]) end
if replay.kind == 'failed' then
  for _, key in ipairs(replay_sources(id, replay)) do
    replay.total = replay.total + redis.call('ZCOUNT', key, '(' .. replay.after, replay.through)
  end
end
-- As with a single retry, the subscriber says that the receiver is ready.
if replay.includeRetrying and replay.total > 0 then
  redis.call('HDEL', subscription_key(id), 'throttled_until', 'probe_at')
  bump_version(id)
  reindex(id)
end
write_replay(id, replay)
redis.call('SADD', running_replays_key(), id .. ' ' .. replay.id)
return finish({created = true})
