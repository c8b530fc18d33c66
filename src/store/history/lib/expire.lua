-- Taking entries that are past their retention out of a lane, within one budget of work for the script.
--- @include lanes/lib/lane
--- @include redis/lib/search
local budget = 1000

-- Lists are trimmed a node at a time, so their items cost far less than those of a sorted set.
local function old_items(key, first_wanted, items_per_unit)
  local count = math.min(search_list(key, first_wanted, 0), math.max(budget, 0) * items_per_unit)
  budget = budget - math.ceil(count / items_per_unit)
  return count
end

local function expire_pending(id, through)
  local count, holes = old_items(pending_key(id), through + 1, 20), 0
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

-- What a turn is sending stays.
local function expire_sorted(id, key, through)
  local count = 0
  for _, entry in ipairs(redis.call('ZRANGEBYSCORE', key, 0, through, 'LIMIT', 0, math.max(budget, 0))) do
    if redis.call('SISMEMBER', taken_key(id), entry) == 0 then
      remove_entry(id, entry)
      count = count + 1
    end
  end
  budget = budget - count
  return count
end

local function expire_waiting(id, through)
  return expire_pending(id, through) + expire_sorted(id, requeued_key(id), through)
    + expire_sorted(id, retrying_key(id), through)
end

local function count_expired(id, count)
  if count > 0 then redis.call('HINCRBY', subscription_key(id), 'expired_count', count) end
end
