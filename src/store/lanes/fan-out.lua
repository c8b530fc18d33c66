#!lua flags=allow-oom
-- Appends entries to lanes and moves the cursor, unless the cursor or the routes have changed. Free lanes go straight
-- to the host, if there is one: a turn of the same worker.
-- Input: from, to ({cursor, partial}), routesVersion?, ahead?, host? (see FanoutStep), groups of {lanes, entries}.
-- Result: {lanes?, names?, wake?} as of open.lua, or {refusal = 'cursor_moved' | 'routes_changed'}.
--- @include lanes/lib/claim
local meta = redis.call('HMGET', meta_key(), 'cursor', 'partial', 'routes_version', 'ahead_step')
local ahead, host = input.ahead, input.host
if (meta[1] or '0') ~= input.from.cursor or (meta[2] or '') ~= input.from.partial
  or (ahead and ahead.follows and ahead.follows ~= meta[4]) then
  return finish({refusal = 'cursor_moved'})
end
if input.routesVersion and input.routesVersion ~= (meta[3] or '0') then return finish({refusal = 'routes_changed'}) end
if host and redis.call('HEXISTS', turn_key(host.turn), 'step') == 0 then host = nil end

-- The usual event: one entry for a lane that is owed nothing else. It is taken without ever being in the list.
local function hand_over(lane, entry)
  local id = lane.id
  if redis.call('EXISTS', pending_key(id), requeued_key(id), retrying_key(id)) > 0 then return false end
  redis.call('SADD', taken_key(id), entry)
  hold(host.turn, {lane = lane, entries = {entry}, progress = {}, bytes = string.match(entry, ':(%d+)'), is_all = true})
  return true
end

local function append(lane, has_room, entries, first_position)
  local first = 1
  while first_position <= lane.start or first_position <= lane.ahead do
    first = first + 1
    if not entries[first] then return end
    first_position = position_of(entries[first])
  end
  local count = #entries - first + 1
  backlog_change = backlog_change + count
  local is_hosted = has_room and lane.active and not lane.turn and not lane.slow and lane.probe_at == 0 and paused_until(lane) <= now
  if is_hosted and count == 1 and hand_over(lane, entries[first]) then
    return index_lane(owed_key(), first_position, lane.id)
  end

  -- A list that had entries is already indexed, or known to its turn. Only a probe may now be due sooner.
  if redis.call('RPUSH', pending_key(lane.id), unpack(entries, first)) > count and lane.probe_at == 0 then return end
  if not lane.active then return note_oldest(lane, first_position) end
  index_lane(owed_key(), first_position, lane.id)
  if lane.turn then return nudge(lane) end
  if not (is_hosted and claim(host.turn, lane, host.narrow)) then make_due(lane, now) end
end

for _, group in ipairs(input.groups) do
  local first_position = position_of(group.entries[1])
  for _, id in ipairs(group.lanes) do
    local has_room = host and may_claim_more()
    local lane = has_room and read_for_turn(id, host.worker) or read_lane(id)
    if lane then append(lane, has_room, group.entries, first_position) end
    -- When the cursor comes to these events, this keeps them from being appended again.
    if lane and ahead and tonumber(ahead.through) > lane.ahead then
      redis.call('HSET', subscription_key(id), 'ahead', ahead.through)
    end
  end
end
if ahead then redis.call('HSET', meta_key(), 'ahead_step', ahead.step) end
redis.call('HSET', meta_key(), 'cursor', input.to.cursor, 'partial', input.to.partial)
return finish_claims(host and host.turn)
