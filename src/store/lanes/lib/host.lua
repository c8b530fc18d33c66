-- Giving free lanes to `input.host`, a turn (see Host in turns.ts). Its hash has its step, and a field for each lane
-- that it holds.
--- @include lanes/lib/take
-- A turn's share is small, so that busy lanes spread over workers and many quiet ones share a job.
local MAX_CLAIMED_ENTRIES, MAX_CLAIMED_BYTES = 128, 8 * 1024 * 1024
local host = input.host
local claimed, claimed_light, held = {}, {}, {}
local claimed_entries, claimed_bytes, light_stored = 0, 0, 0

local function is_open(turn)
  return redis.call('HEXISTS', turn_key(turn), 'step') == 1
end

local function may_claim_more()
  return claimed_entries < MAX_CLAIMED_ENTRIES and claimed_bytes < MAX_CLAIMED_BYTES
end

local function hold(id, entries, bytes)
  local count = #held
  held[count + 1], held[count + 2] = id, ''
  claimed_entries, claimed_bytes = claimed_entries + entries, claimed_bytes + bytes
end

-- Takes the lane's first entries: for one request if the host is `narrow`, or else for its window. False when it has
-- none ready.
local function claim(lane)
  local key = subscription_key(lane.id)
  local haul = take(lane, tonumber(redis.call('HGET', key, host.narrow and 'batch_size' or 'window')), 0)
  if #haul.entries == 0 then return false end
  redis.call('HSET', key, 'turn', host.turn)
  hold(lane.id, #haul.entries, haul.bytes)
  claimed[#claimed + 1] = update_of(haul)
  tell_fields(lane.id)
  return true
end

-- `state` has the host's turn in it.
local function claim_light(id, state, bytes)
  local count = #claimed_light
  claimed_light[count + 1], claimed_light[count + 2] = id, state
  hold(id, 1, bytes)
  if string.find(state, host.worker, 1, true) ~= 1 then tell_fields(id) end
end

local function store_light_claims()
  if #claimed_light > light_stored then redis.call('HSET', light_key(), unpack(claimed_light, light_stored + 1)) end
  light_stored = #claimed_light
end

local function finish_claims()
  store_light_claims()
  if #held > 0 then redis.call('HSET', turn_key(host.turn), unpack(held)) end
  return finish_updates({lanes = claimed, light = claimed_light})
end
