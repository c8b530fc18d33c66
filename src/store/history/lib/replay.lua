--- @include lanes/lib/finish

local function read_replay(id, replay_id)
  local text = redis.call('HGET', replays_key(id), replay_id)
  return text and cjson.decode(text) or nil
end

local function write_replay(id, replay)
  if replay.status ~= 'running' then
    replay.finishedAt = now
    redis.call('SREM', running_replays_key(), id .. ' ' .. replay.id)
  end
  redis.call('HSET', replays_key(id), replay.id, cjson.encode(replay))
end
