-- A turn's hold on a lane: what it is told on claiming it, and how it gives it up.
--- @include lanes/lib/lane

-- Puts entries that were not sent back as they were.
local function give_back(lane, entries)
  for _, entry in ipairs(entries) do
    if redis.call('SREM', taken_key(lane.id), entry) == 1 then
      if redis.call('HEXISTS', tries_key(lane.id), entry) == 1 then
        redis.call('ZADD', schedule_key(lane.id), now + lane.shift, entry)
      else
        redis.call('ZADD', requeued_key(lane.id), position_of(entry), entry)
      end
    end
  end
end

local function is_empty(id)
  return redis.call('EXISTS', pending_key(id), requeued_key(id), retrying_key(id), taken_key(id)) == 0
end

local function release(lane, not_before)
  local id = lane.id
  redis.call('HSET', subscription_key(id), 'turn', '')
  give_back(lane, redis.call('SMEMBERS', taken_key(id)))
  index_oldest(lane)
  local at = lane.active and next_take_at(lane)
  if at then make_due(lane, math.max(at, not_before or 0)) end
end

-- What a turn needs of a subscription: see Lane and Ledger in workers/delivery.
local TURN_FIELDS = {unpack(LANE_FIELDS)}
for _, name in ipairs({'batch_size', 'window', 'user_id', 'options', 'callback', 'failure_count', 'count_after',
  'outage_run', 'warned'}) do
  table.insert(TURN_FIELDS, name)
end

local function values_for_turn(id)
  return redis.call('HMGET', subscription_key(id), unpack(TURN_FIELDS))
end

local function close_turn(turn)
  redis.call('HDEL', turns_key(), turn)
  redis.call('DEL', turn_key(turn))
end
