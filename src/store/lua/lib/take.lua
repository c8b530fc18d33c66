-- Moving entries between a lane and the turn that holds it.
--- @include lane
local MAX_TAKE_BYTES = 2 * 1024 * 1024

local function earlier(a, b)
  return a and b and math.min(a, b) or a or b
end

-- Takes up to `want` entries. Returns them as `entry[:tries[:due]]`, their bytes, and when there is more to take.
local function take(lane, want)
  local id, entries, items, bytes = lane.id, {}, {}, 0

  local function has_room() return #entries < want and bytes < MAX_TAKE_BYTES end

  local function add(entry, suffix)
    entries[#entries + 1] = entry
    items[#entries] = suffix and entry .. suffix or entry
    bytes = bytes + string.match(entry, ':(%d+)')
  end

  local function take_pending(before)
    local passed, holes = 0, 0
    for _, entry in ipairs(has_room() and redis.call('LRANGE', pending_key(id), 0, want - #entries - 1) or {}) do
      if bytes >= MAX_TAKE_BYTES or (before and position_of(entry) > before) then break end
      if is_hole(entry) then holes = holes + 1 else add(entry) end
      passed = passed + 1
    end
    if passed > 0 then redis.call('LTRIM', pending_key(id), passed, -1) end
    if holes > 0 then redis.call('HINCRBY', subscription_key(id), 'holes', -holes) end
    return passed
  end

  local function take_requeued(count, through)
    local passed = 0
    for _, entry in ipairs(redis.call('ZRANGEBYSCORE', requeued_key(id), 0, through or '+inf', 'LIMIT', 0, count)) do
      if not has_room() then break end
      add(entry)
      passed = passed + 1
    end
    if passed > 0 then redis.call('ZREMRANGEBYRANK', requeued_key(id), 0, passed - 1) end
  end

  local function take_retries(candidates)
    for _, entry in ipairs(candidates) do
      if not has_room() then break end
      local due = redis.call('ZSCORE', schedule_key(id), entry) - lane.shift
      redis.call('ZREM', schedule_key(id), entry)
      add(entry, ':' .. redis.call('HGET', tries_key(id), entry) .. (due > now and lane.probe_at > 0 and ':' .. due or ''))
    end
  end

  local function retries_due_by(score, count)
    return redis.call('ZRANGEBYSCORE', schedule_key(id), '-inf', score, 'LIMIT', 0, count)
  end

  local function take_in_order()
    -- A failing request is repeated with the same events, and holds back all others.
    local failing = redis.call('ZRANGEBYSCORE', retrying_key(id), 0, first_score(requeued_key(id)) or '+inf', 'LIMIT', 0, want)
    if failing[1] then
      if next_take_at(lane) <= now then take_retries(failing) end
      return
    end
    local head, first_failing = redis.call('LINDEX', pending_key(id), 0), first_score(retrying_key(id))
    take_requeued(want, earlier(head and position_of(head), first_failing))
    take_pending(earlier(first_score(requeued_key(id)), first_failing))
  end

  -- A probe prefers an untried event: those that failed may be what the receiver chokes on.
  local function take_probe()
    take_pending()
    take_requeued(want)
    if #entries == 0 then take_retries(retries_due_by('+inf', want)) end
  end

  -- Retries come first: their schedule bounds them. Replays get half of the rest, so that new events keep flowing.
  local function take_fairly()
    take_retries(retries_due_by(now + lane.shift, want))
    take_requeued(math.ceil((want - #entries) / 2))
    take_pending()
    take_requeued(want - #entries)
  end

  local emptied = false
  if lane.probe_at > now or (lane.ordered and redis.call('EXISTS', taken_key(id)) == 1) then
    return items, 0, next_take_at(lane)
  elseif redis.call('EXISTS', retrying_key(id), requeued_key(id)) == 0 then
    emptied = take_pending() < want and bytes < MAX_TAKE_BYTES
  elseif lane.ordered then
    take_in_order()
  elseif lane.probe_at > 0 then
    take_probe()
  else
    take_fairly()
  end
  if #entries > 0 then redis.call('SADD', taken_key(id), unpack(entries)) end
  return items, bytes, not emptied and next_take_at(lane) or nil
end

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

local function release_empty(id)
  redis.call('HSET', subscription_key(id), 'turn', '')
  redis.call('ZREM', owed_key(), id)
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
local TURN_FIELDS = {
  'batch_size', 'window', 'version', 'active', 'user_id', 'options', 'callback', 'slow', 'next_send_at', 'last_success_at',
  'failure_count', 'count_after', 'outage_run', 'probe_at', 'throttled_until', 'warned',
}

local function fields_for_turn(id)
  local values, fields = redis.call('HMGET', subscription_key(id), unpack(TURN_FIELDS)), {}
  for i, name in ipairs(TURN_FIELDS) do fields[name] = values[i] or nil end
  return fields
end

local function close_turn(turn)
  redis.call('HDEL', turns_key(), turn)
  redis.call('DEL', turn_key(turn))
end
