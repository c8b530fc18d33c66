#!lua flags=allow-oom
-- Removes a bounded amount of what is older than the cutoff: attempts, failed deliveries, inactive lanes' entries.
-- Input: cutoff (ms). Result: {done, neededFrom}, the first position of the log that the shard still needs.
--- @include lanes/lib/owed
--- @include redis/lib/search
local cutoff = input.cutoff
local first_kept = cutoff * 1000
local budget = 1000

-- Lists are trimmed a node at a time, so their items cost far less than those of a sorted set.
local function old_items(key, first_wanted)
  local count = math.min(search_list(key, first_wanted, 0), math.max(budget, 0) * 20)
  budget = budget - math.ceil(count / 20)
  return count
end

local function prune_attempts(id)
  local count = old_items(attempts_key(id), cutoff)
  if count > 0 then
    redis.call('LTRIM', attempts_key(id), count, -1)
    redis.call('HINCRBY', subscription_key(id), 'attempts_trimmed', count)
  end
  local head = redis.call('LINDEX', attempts_key(id), 0)
  if head then note_aging(id, string.match(head, '%d+')) end
end

local function prune_pending(id)
  local count, holes = old_items(pending_key(id), first_kept), 0
  if count == 0 then return 0 end
  local has_holes = (tonumber(redis.call('HGET', subscription_key(id), 'holes')) or 0) > 0
  for _, entry in ipairs(has_holes and redis.call('LRANGE', pending_key(id), 0, count - 1) or {}) do
    if is_hole(entry) then holes = holes + 1 end
  end
  redis.call('LTRIM', pending_key(id), count, -1)
  -- Lua would write -0, which is no integer to Redis.
  if holes > 0 then redis.call('HINCRBY', subscription_key(id), 'holes', -holes) end
  backlog_change = backlog_change - (count - holes)
  return count - holes
end

local function prune_sorted(id, key)
  local entries = redis.call('ZRANGEBYSCORE', key, 0, first_kept - 1, 'LIMIT', 0, math.max(budget, 0))
  for _, entry in ipairs(entries) do remove_entry(id, entry) end
  budget = budget - #entries
  return #entries
end

local function prune(lane)
  local id = lane.id
  prune_attempts(id)
  local expired = prune_sorted(id, failed_key(id))
  local oldest_failed = first_score(failed_key(id))
  if oldest_failed then note_aging(id, math.floor(oldest_failed / 1000)) end
  -- A lane that is still held is indexed again when its turn releases it.
  if not lane.active and not lane.turn then
    expired = expired + prune_pending(id) + prune_sorted(id, requeued_key(id)) + prune_sorted(id, retrying_key(id))
    index_oldest(lane)
  end
  if redis.call('EXISTS', failed_key(id), retrying_key(id)) == 0 then redis.call('UNLINK', tries_key(id)) end
  if expired > 0 then redis.call('HINCRBY', subscription_key(id), 'expired_count', expired) end
end

local done = false
while budget > 0 and not done do
  local id = redis.call('ZRANGEBYSCORE', aging_key(), 0, cutoff - 1, 'LIMIT', 0, 1)[1]
  done = not id
  if id then
    redis.call('ZREM', aging_key(), id)
    prune(read_lane(id))
    budget = budget - 10
  end
end

local cursor = tonumber(redis.call('HGET', meta_key(), 'cursor')) or 0
return finish({done = done, neededFrom = string.format('%d', math.min(cursor + 1, oldest_owed() or math.huge))})
