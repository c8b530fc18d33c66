-- Giving free lanes to a turn, be it one that starts or one that the fan-out hands them to.
-- The turn's hash has its step, and a field for each lane that it holds. While the turn has all that the lane is owed
-- and nothing has changed since the claim, that field is the number of entries.
--- @include lanes/lib/take
-- A turn's share is small, so that busy lanes spread over workers and many quiet ones share a job.
local MAX_CLAIMED_ENTRIES, MAX_CLAIMED_BYTES = 128, 8 * 1024 * 1024

-- What a turn needs of a subscription: see Lane and Ledger in workers/delivery.
local TURN_FIELDS = {unpack(LANE_FIELDS)}
for _, name in ipairs({'user_id', 'options', 'callback', 'recent_minutes', 'proven_through',
  'failure_count', 'count_after', 'outage_run', 'outage_since', 'fresh_probe_at', 'newest_failed', 'warned', 'known_by'}) do
  table.insert(TURN_FIELDS, name)
end

local function values_for_turn(id)
  return redis.call('HMGET', subscription_key(id), unpack(TURN_FIELDS))
end

-- Reading and sending those values is most of what a quiet lane costs Redis. A worker that left the lane well and
-- empty has them already, unless the subscription has changed or another worker has served it since.
local function read_for_turn(id, worker)
  local v = redis.call('HMGET', subscription_key(id), 'version', 'known_by', 'turn', 'ordered', 'start', 'ahead', 'batch_size', 'window')
  if not v[1] then return nil end
  local lane
  if v[2] == worker .. v[1] then
    lane = {
      id = id, version = v[1], active = true, turn = v[3] ~= '' and v[3], ordered = v[4] == '1', probe_at = 0,
      throttled_until = 0, next_send_at = 0, shift = 0, start = v[5] + 0, ahead = (v[6] or 0) + 0,
    }
  else
    local values = values_for_turn(id)
    lane = lane_of(id, values)
    lane.values = values
  end
  lane.batch_size, lane.window = v[7], v[8]
  return lane
end

local claimed, held, claimed_entries, claimed_bytes = {}, {}, 0, 0

local function may_claim_more()
  return claimed_entries < MAX_CLAIMED_ENTRIES and claimed_bytes < MAX_CLAIMED_BYTES
end

local function hold(turn, haul)
  local id, count = haul.lane.id, #haul.entries
  redis.call('HSET', subscription_key(id), 'turn', turn)
  held[#held + 1] = id
  held[#held + 1] = haul.is_all and tostring(count) or ''
  claimed[#claimed + 1] = update_of(haul)
  claimed[#claimed].values, claimed[#claimed].version = haul.lane.values, not haul.lane.values and haul.lane.version or nil
  claimed_entries, claimed_bytes = claimed_entries + count, claimed_bytes + haul.bytes
end

-- Takes the lane's first entries: for one request if `narrow`, or else for its window. False when it has none ready.
local function claim(turn, lane, narrow)
  local haul = take(lane, tonumber(narrow and lane.batch_size or lane.window), 0)
  if #haul.entries > 0 then hold(turn, haul) end
  return #haul.entries > 0
end

local function finish_claims(turn)
  if #held == 0 then return finish({}) end
  redis.call('HSET', turn_key(turn), unpack(held))
  return finish({lanes = claimed, names = TURN_FIELDS})
end
