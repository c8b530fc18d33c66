#!lua flags=allow-oom
-- Claims lanes that are due and takes their first entries. Asks for another job if more are due.
-- Input: host, lease (unless the turn is open already), wakeAt, prompt, slow (which kinds of lane the worker has room for).
-- Result: RawUpdates (see turns.ts) and wake?, or {refusal = 'lost'}.
--- @include lanes/lib/host
--- @include lanes/lib/hold
--- @include lanes/lib/due
local FULL_WORKER_DELAY_MS = 50
if not (input.lease or is_open(host.turn)) then return finish({refusal = 'lost'}) end

local promised = tonumber(redis.call('HGET', meta_key(), 'wake'))
if promised and promised <= math.max(now, input.wakeAt) then redis.call('HDEL', meta_key(), 'wake') end

local function claim_one(id, light)
  local waiting_bytes = light and string.match(light, ' %d+:(%d+)$')
  if waiting_bytes then return claim_light(id, light .. ' ' .. host.turn, waiting_bytes) end
  local lane = read_lane(id)
  if lane and lane.active and not lane.turn and not claim(lane) then release(lane) end
end

local function claim_from(index, count)
  local ids, passed = redis.call('ZRANGEBYSCORE', index, '-inf', now, 'LIMIT', 0, count), 0
  for i, light in ipairs(read_light(ids)) do
    if not may_claim_more() then break end
    claim_one(ids[i], light)
    passed = i
  end
  if passed == 0 then return end
  redis.call('ZREMRANGEBYRANK', index, 0, passed - 1)
  -- At once, since a lane may be in both indexes.
  store_light_claims()
end

-- One slow lane goes first, so that those cannot starve; the others get what the prompt lanes leave.
if input.slow then claim_from(due_slow_key(), 1) end
if input.prompt then claim_from(due_key(), MAX_CLAIMED_ENTRIES) end
if input.slow then claim_from(due_slow_key(), MAX_CLAIMED_ENTRIES / 4) end

if input.lease and #held > 0 then
  redis.call('HSET', turns_key(), host.turn, input.lease)
  redis.call('HSET', turn_key(host.turn), 'step', 0)
end
local later = now + FULL_WORKER_DELAY_MS
note_next_due(input.prompt and now or later, input.slow and now or later)
return finish_claims()
