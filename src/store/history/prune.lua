#!lua flags=allow-oom
-- Removes a bounded amount of what is older than the cutoff: attempts, failed deliveries, inactive lanes' entries.
-- Input: cutoff (ms). Result: {done, cursor (the fan-out's)}.
--- @include history/lib/attempt-log
--- @include history/lib/expire
local cutoff = input.cutoff
local through = cutoff * 1000 - 1

local function prune_attempts(id)
  drop_attempts(id, old_items(attempts_key(id), cutoff, 2))
end

local function prune_lane(id)
  redis.call('ZREM', aging_key(), id)
  local lane = read_lane(id)
  if not lane then return end
  -- Format 1 had the attempt logs in this index.
  prune_attempts(id)
  local expired = expire_sorted(id, failed_key(id), through)
  local oldest_failed = first_score(failed_key(id))
  if oldest_failed then note_aging(id, math.floor(oldest_failed / 1000)) end
  -- A lane that is still held is indexed again when its turn releases it.
  if not lane.active and not lane.turn then
    expired = expired + expire_waiting(id, through)
    index_oldest(lane)
  end
  if redis.call('EXISTS', failed_key(id), retrying_key(id), requeued_key(id), pending_key(id), taken_key(id)) == 0 then
    redis.call('UNLINK', tries_key(id))
  end
  count_expired(id, expired)
end

local function prune_all(index, prune)
  while budget > 0 do
    local id = redis.call('ZRANGEBYSCORE', index, 0, cutoff - 1, 'LIMIT', 0, 1)[1]
    if not id then return true end
    prune(id)
    budget = budget - 10
  end
  return false
end

local done = prune_all(aging_key(), prune_lane) and prune_all(attempt_logs_key(), prune_attempts)
return finish({done = done, cursor = redis.call('HGET', meta_key(), 'cursor') or '0'})
