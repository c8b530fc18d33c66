-- Finding and describing single deliveries.
--- @include lanes/lib/lane
--- @include redis/lib/search

-- By bytes. Lua's own comparison follows the server's locale.
local function sorts_after(a, b)
  for i = 1, #a do
    if string.byte(a, i) ~= string.byte(b, i) then return string.byte(a, i) > (string.byte(b, i) or 0) end
  end
  return false
end

-- The position up to which the fan-out has given the lane all that it is going to.
local function routed_through(lane)
  local cursor, partial = unpack(redis.call('HMGET', meta_key(), 'cursor', 'partial'))
  local through, last_done = string.match(partial or '', '(%d+) (.+)')
  return math.max(tonumber(cursor) or 0, lane.start, lane.ahead,
    through and not sorts_after(lane.id, last_done) and tonumber(through) or 0)
end

-- The index of the position in the pending list and, unless it is absent or a hole, its entry.
local function find_pending(id, position, low)
  local index = search_list(pending_key(id), position, low or 0)
  local entry = redis.call('LINDEX', pending_key(id), index)
  return index, entry and position_of(entry) == position and not is_hole(entry) and entry or nil
end

-- The entry at a position, its status, and its index if it is in the pending list.
local function find_delivery(id, position)
  for _, place in ipairs({{retrying_key(id), 'retrying'}, {failed_key(id), 'failed'}, {requeued_key(id), 'pending'}}) do
    local entry = redis.call('ZRANGEBYSCORE', place[1], position, position)[1]
    if entry then return entry, place[2] end
  end
  for _, entry in ipairs(loose_entries(id)) do
    if position_of(entry) == position then return entry, 'pending' end
  end
  local index, entry = find_pending(id, position)
  if entry then return entry, 'pending', index end
end

local function describe_delivery(lane, entry, status)
  local progress = redis.call('HGET', tries_key(lane.id), entry) or nil
  local delivery = {entry = entry, status = status, progress = progress, tries = tonumber(string.match(progress or '0', '^%d+'))}
  if lane.active and status ~= 'failed' then
    local score = tonumber(redis.call('ZSCORE', schedule_key(lane.id), entry))
    local due = score and score - lane.shift or lane.ordered and next_take_at(lane) or now
    delivery.nextAttemptAt = math.ceil(math.max(due, paused_until(lane), now))
  end
  return delivery
end

-- Replays an entry that is not in the pending list. A turn that has it may have sent it already, and then owes it again
-- when it reports. The new version makes it give back what it has not sent.
local function owe_again(id, entry)
  if redis.call('SISMEMBER', taken_key(id), entry) == 0 then return requeue(id, entry) end
  redis.call('SADD', again_key(id), entry)
  bump_version(id)
end
