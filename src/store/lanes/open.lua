#!lua flags=allow-oom
-- Starts a turn: claims lanes that are due and takes their first entries. Asks for another job if more are due.
-- Input: turn, lease, wakeAt, prompt, slow (which kinds of lane the worker has room for), narrow.
-- Result: {lanes of {id, values, taken, moreAt?}, names (of the values), wake?}.
--- @include lanes/lib/take
--- @include lanes/lib/hold
--- @include lanes/lib/due
-- A turn's share is small, so that busy lanes spread over workers and many quiet ones share a job.
local MAX_LANES, MAX_SLOW_LANES, MAX_ENTRIES, MAX_BYTES = 128, 32, 128, 8 * 1024 * 1024
local FULL_WORKER_DELAY_MS = 50

local promised = tonumber(redis.call('HGET', meta_key(), 'wake'))
if promised and promised <= math.max(now, input.wakeAt) then redis.call('HDEL', meta_key(), 'wake') end

local updates, not_ready, turn_fields, entry_count, byte_count = {}, {}, {'step', 0}, 0, 0

local function claim(lane, values)
  local batch_size, window = unpack(values, #LANE_FIELDS + 1, #LANE_FIELDS + 2)
  local items, bytes, more_at = take(lane, tonumber((input.narrow or lane.probe_at > 0) and batch_size or window))
  if #items == 0 then return table.insert(not_ready, lane) end
  redis.call('HSET', subscription_key(lane.id), 'turn', input.turn)
  table.insert(turn_fields, lane.id)
  table.insert(turn_fields, '')
  updates[#updates + 1] = {id = lane.id, values = values, taken = table.concat(items, ','), moreAt = more_at}
  entry_count, byte_count = entry_count + #items, byte_count + bytes
end

local function claim_from(index, count)
  local passed = 0
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', index, '-inf', now, 'LIMIT', 0, count)) do
    if entry_count >= MAX_ENTRIES or byte_count >= MAX_BYTES then break end
    local values = values_for_turn(id)
    local lane = lane_of(id, values)
    if lane and lane.active and not lane.turn then claim(lane, values) end
    passed = passed + 1
  end
  if passed > 0 then redis.call('ZREMRANGEBYRANK', index, 0, passed - 1) end
end

-- One slow lane goes first, so that those cannot starve; the others get what the prompt lanes leave.
if input.slow then claim_from(due_slow_key(), 1) end
if input.prompt then claim_from(due_key(), MAX_LANES) end
if input.slow then claim_from(due_slow_key(), MAX_SLOW_LANES) end
-- Only now, since this may enter them in an index again.
for _, lane in ipairs(not_ready) do release(lane) end

if #updates > 0 then
  redis.call('HSET', turns_key(), input.turn, input.lease)
  redis.call('HSET', turn_key(input.turn), unpack(turn_fields))
end
local later = now + FULL_WORKER_DELAY_MS
note_next_due(input.prompt and now or later, input.slow and now or later)
return finish({lanes = updates, names = TURN_FIELDS})
