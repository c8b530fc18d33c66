-- Most lanes are owed one event at a time. Such a lane is *light*: its state is one field of the shard's `light` hash,
-- so that one command serves all the lanes of a script.
--   <mark>                  it is owed nothing
--   <mark> <entry>          the entry waits, and the lane is due
--   <mark> <entry> <turn>   that turn has the entry
-- The mark is `<worker>:<version>` if that worker served the lane last, and so has its fields. Only the fan-out makes a
-- lane light: one that is active, prompt, empty and past its `start`. Whatever else changes a lane first spells it out.
local NO_MARK = '-'

local function light_entry(id)
  return string.match(redis.call('HGET', light_key(), id) or '', ' (%S+)')
end

-- The fields of several lanes, false for each that is not light.
local function read_light(ids)
  return ids[1] and redis.call('HMGET', light_key(), unpack(ids)) or {}
end

-- Moves a light lane's state to the keys of the lane.
local function spell_out(id)
  local state = redis.call('HGET', light_key(), id)
  if not state then return end
  redis.call('HDEL', light_key(), id)
  local entry, turn = string.match(state, ' (%S+) ?(%S*)')
  if not entry then return end
  if turn == '' then return redis.call('RPUSH', pending_key(id), entry) end
  redis.call('SADD', taken_key(id), entry)
  redis.call('HSET', subscription_key(id), 'turn', turn)
end
