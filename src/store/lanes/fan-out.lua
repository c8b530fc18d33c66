#!lua flags=allow-oom
-- Appends entries to lanes and moves the cursor, unless the cursor or the routes have changed. Free lanes go straight
-- to the host, if there is one: a turn of the same worker.
-- Input: from, to ({cursor, partial}), routesVersion?, ahead?, isWide?, host? (see FanoutStep), lanes, and in the same order
--   their entries, each lane's joined by commas.
-- Result: RawUpdates (see turns.ts) and wake?, or {refusal = 'cursor_moved' | 'routes_changed'}.
--- @include lanes/lib/host
-- A wide event can keep the workers claiming its lanes for seconds. Other lanes go before those.
local HEAD_START_MS = 5000
local meta = redis.call('HMGET', meta_key(), 'cursor', 'partial', 'routes_version', 'ahead_step', 'light_from')
local ahead = input.ahead
if (meta[1] or '0') ~= input.from.cursor or (meta[2] or '') ~= input.from.partial
  or (ahead and ahead.follows and ahead.follows ~= meta[4]) then
  return finish({refusal = 'cursor_moved'})
end
if input.routesVersion and input.routesVersion ~= (meta[3] or '0') then return finish({refusal = 'routes_changed'}) end
if host and not is_open(host.turn) then host = nil end

-- A lane that is `ahead` must be read, so that the cursor passes over what it has.
local may_be_light = not ahead and now >= (tonumber(meta[5]) or 0)
local owed, due, waiting_light, lists = owed_key(), due_key(), {}, {}
local place = string.format('%d', input.isWide and now or now - HEAD_START_MS)

local function line_up(id)
  index_lane(due, place, id)
  note_due(now)
end

local function append_light(id, mark, entry)
  local position, bytes = string.match(entry, '(%d+):(%d+)')
  backlog_change = backlog_change + 1
  index_lane(owed, position, id)
  if host and may_claim_more() then return claim_light(id, mark .. ' ' .. entry .. ' ' .. host.turn, bytes) end
  local count = #waiting_light
  waiting_light[count + 1], waiting_light[count + 2] = id, mark .. ' ' .. entry
  line_up(id)
end

-- Lanes often get the same entries.
local function list_of(text)
  if lists[text] then return lists[text] end
  local entries = {}
  for entry in string.gmatch(text, '[^,]+') do entries[#entries + 1] = entry end
  lists[text] = entries
  return entries
end

local function append(lane, entries)
  local id, first, routed = lane.id, 1, math.max(lane.start, lane.ahead)
  while entries[first] and position_of(entries[first]) <= routed do first = first + 1 end
  local entry, count = entries[first], #entries - first + 1
  if not entry then return end
  local is_prompt = lane.active and not lane.turn and not lane.slow and lane.probe_at == 0 and paused_until(lane) <= now
  if is_prompt and count == 1 and may_be_light and redis.call('EXISTS', pending_key(id), requeued_key(id), retrying_key(id)) == 0 then
    return append_light(id, NO_MARK, entry)
  end

  backlog_change = backlog_change + count
  -- A list that had entries is already indexed, or known to its turn. Only a probe may now be due sooner.
  if redis.call('RPUSH', pending_key(id), unpack(entries, first)) > count and lane.probe_at == 0 then return end
  if not lane.active then return note_oldest(lane, position_of(entry)) end
  index_lane(owed, string.match(entry, '%d+'), id)
  if lane.turn then return nudge(lane) end
  if not is_prompt then return make_due(lane, now) end
  if not (host and may_claim_more() and claim(lane)) then line_up(id) end
end

local function append_in_full(id, text)
  local lane = read_lane(id)
  if not lane then return end
  append(lane, list_of(text))
  -- When the cursor comes to these events, this keeps them from being appended again.
  if ahead and tonumber(ahead.through) > lane.ahead then redis.call('HSET', subscription_key(id), 'ahead', ahead.through) end
end

for i, light in ipairs(read_light(input.lanes)) do
  local id, text = input.lanes[i], input.entries[i]
  if light and may_be_light and not (string.find(light, ' ', 1, true) or string.find(text, ',', 1, true)) then
    append_light(id, light, text)
  else
    append_in_full(id, text)
  end
end
if #waiting_light > 0 then redis.call('HSET', light_key(), unpack(waiting_light)) end
if ahead then redis.call('HSET', meta_key(), 'ahead_step', ahead.step) end
redis.call('HSET', meta_key(), 'cursor', input.to.cursor, 'partial', input.to.partial)
return finish_claims()
