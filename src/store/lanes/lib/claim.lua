-- Giving free lanes to a turn, be it one that starts or one that the fan-out hands them to.
-- The turn's hash has its step, and a field for each lane that it holds. While the turn has all that the lane is owed
-- and nothing has changed since the claim, that field is the number of entries.
--- @include lanes/lib/take
-- A turn's share is small, so that busy lanes spread over workers and many quiet ones share a job.
local MAX_CLAIMED_ENTRIES, MAX_CLAIMED_BYTES = 128, 8 * 1024 * 1024

-- What a turn needs of a subscription: see Lane and Ledger in workers/delivery.
local TURN_FIELDS = {unpack(LANE_FIELDS)}
for _, name in ipairs({'batch_size', 'window', 'user_id', 'options', 'callback', 'recent_minutes', 'proven_through',
  'failure_count', 'count_after', 'outage_run', 'outage_since', 'fresh_probe_at', 'newest_failed', 'warned'}) do
  table.insert(TURN_FIELDS, name)
end

local function values_for_turn(id)
  return redis.call('HMGET', subscription_key(id), unpack(TURN_FIELDS))
end

local claimed, held, claimed_entries, claimed_bytes = {}, {}, 0, 0

local function may_claim_more()
  return claimed_entries < MAX_CLAIMED_ENTRIES and claimed_bytes < MAX_CLAIMED_BYTES
end

local function hold(turn, values, haul)
  local id, count = haul.lane.id, #haul.entries
  redis.call('HSET', subscription_key(id), 'turn', turn)
  held[#held + 1] = id
  held[#held + 1] = haul.is_all and tostring(count) or ''
  claimed[#claimed + 1] = update_of(haul)
  claimed[#claimed].values = values
  claimed_entries, claimed_bytes = claimed_entries + count, claimed_bytes + haul.bytes
end

-- Takes the lane's first entries: for one request if `narrow`, or else for its window. False when it has none ready.
local function claim(turn, lane, values, narrow)
  local batch_size, window = unpack(values, #LANE_FIELDS + 1, #LANE_FIELDS + 2)
  local haul = take(lane, tonumber(narrow and batch_size or window), 0)
  if #haul.entries > 0 then hold(turn, values, haul) end
  return #haul.entries > 0
end

local function finish_claims(turn)
  if #held == 0 then return finish({}) end
  redis.call('HSET', turn_key(turn), unpack(held))
  return finish({lanes = claimed, names = TURN_FIELDS})
end
