-- How a turn gives up entries and lanes.
--- @include lanes/lib/lane

-- Puts entries that were not sent back as they were.
local function give_back(lane, entries)
  local id = lane.id
  for _, entry in ipairs(entries) do
    if redis.call('SREM', again_key(id), entry) == 1 then
      if redis.call('SISMEMBER', taken_key(id), entry) == 1 then requeue(id, entry) end
    elseif redis.call('SREM', taken_key(id), entry) == 1 then
      if redis.call('ZSCORE', retrying_key(id), entry) then
        local was_asked_for = string.find(redis.call('HGET', tries_key(id), entry), 'a')
        redis.call('ZADD', schedule_key(id), was_asked_for and 0 or now + lane.shift, entry)
      else
        redis.call('ZADD', requeued_key(id), position_of(entry), entry)
      end
    end
  end
end

local function release(lane, not_before)
  local id = lane.id
  redis.call('HSET', subscription_key(id), 'turn', '')
  give_back(lane, redis.call('SMEMBERS', taken_key(id)))
  index_oldest(lane)
  local at = lane.active and next_take_at(lane)
  if at then make_due(lane, math.max(at, not_before or 0)) end
end
