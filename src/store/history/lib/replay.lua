--- @include lanes/lib/finish

local function read_replay(id, replay_id)
  local text = redis.call('HGET', replays_key(id), replay_id)
  return text and cjson.decode(text) or nil
end

local function write_replay(id, replay)
  if replay.status ~= 'running' then
    replay.finishedAt, replay.entries = now, nil
    redis.call('SREM', running_replays_key(), id .. ' ' .. replay.id)
  end
  redis.call('HSET', replays_key(id), replay.id, cjson.encode(replay))
end

-- The sorted sets from which a replay of failed deliveries takes its entries.
local function replay_sources(id, replay)
  return {failed_key(id), replay.includeRetrying and retrying_key(id) or nil}
end
