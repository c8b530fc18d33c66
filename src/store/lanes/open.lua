#!lua flags=allow-oom
-- Starts a turn: claims lanes that are due and takes their first entries. Asks for another job if more are due.
-- Input: turn, worker, lease, wakeAt, prompt, slow (which kinds of lane the worker has room for), narrow.
-- Result: {lanes? of {id, values or version, taken, moreAt?, retrying?}, names? (of the values), wake?}.
--- @include lanes/lib/claim
--- @include lanes/lib/hold
--- @include lanes/lib/due
local FULL_WORKER_DELAY_MS = 50

local promised = tonumber(redis.call('HGET', meta_key(), 'wake'))
if promised and promised <= math.max(now, input.wakeAt) then redis.call('HDEL', meta_key(), 'wake') end

local function claim_from(index, count)
  local passed = 0
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', index, '-inf', now, 'LIMIT', 0, count)) do
    if not may_claim_more() then break end
    local lane = read_for_turn(id, input.worker)
    if lane and lane.active and not lane.turn and not claim(input.turn, lane, input.narrow) then release(lane) end
    passed = passed + 1
  end
  if passed > 0 then redis.call('ZREMRANGEBYRANK', index, 0, passed - 1) end
end

-- One slow lane goes first, so that those cannot starve; the others get what the prompt lanes leave.
if input.slow then claim_from(due_slow_key(), 1) end
if input.prompt then claim_from(due_key(), MAX_CLAIMED_ENTRIES) end
if input.slow then claim_from(due_slow_key(), MAX_CLAIMED_ENTRIES / 4) end

if #claimed > 0 then
  redis.call('HSET', turns_key(), input.turn, input.lease)
  redis.call('HSET', turn_key(input.turn), 'step', 0)
end
local later = now + FULL_WORKER_DELAY_MS
note_next_due(input.prompt and now or later, input.slow and now or later)
return finish_claims(input.turn)
