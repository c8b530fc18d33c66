#!lua flags=allow-oom
-- Appends entries to lanes and moves the cursor, unless the cursor or the routes have changed.
-- Input: from, to ({cursor, partial}), routesVersion?, ahead? (see FanoutStep in routes.ts), groups of {lanes, entries}.
-- Result: {wake?}, or {refusal = 'cursor_moved' | 'routes_changed'}.
--- @include lanes/lib/lane
local HEAD_START_MS = 5000
local meta = redis.call('HMGET', meta_key(), 'cursor', 'partial', 'routes_version', 'ahead_step')
local ahead = input.ahead
if (meta[1] or '0') ~= input.from.cursor or (meta[2] or '') ~= input.from.partial
  or (ahead and ahead.follows and ahead.follows ~= meta[4]) then
  return finish({refusal = 'cursor_moved'})
end
if input.routesVersion and input.routesVersion ~= (meta[3] or '0') then return finish({refusal = 'routes_changed'}) end

-- A wide event enters hundreds of lanes in the indexes, which takes one command for each index.
local additions, score_texts = {}, {}

local function add_to_index(key, score, id)
  local list = additions[key] or {}
  additions[key], score_texts[score] = list, score_texts[score] or string.format('%d', score)
  list[#list + 1] = score_texts[score]
  list[#list + 1] = id
end

local function enter_as_due(lane)
  local at = math.max(paused_until(lane), now)
  note_due(at)
  -- A lane that has just delivered all it had will most likely be quick again, so it does not queue behind a wide event.
  local has_head_start = at == now and now - lane.last_success_at < HEAD_START_MS
  add_to_index(due_index_of(lane), has_head_start and at - HEAD_START_MS or at, lane.id)
end

local function append(lane, entries, first_position)
  local first = 1
  while first_position <= lane.start do
    first = first + 1
    if not entries[first] then return end
    first_position = position_of(entries[first])
  end
  local count = #entries - first + 1
  backlog_change = backlog_change + count
  -- A list that had entries is already indexed, or known to its turn.
  if redis.call('RPUSH', pending_key(lane.id), unpack(entries, first)) > count then return end
  if not lane.active then return note_oldest(lane, first_position) end
  add_to_index(owed_key(), first_position, lane.id)
  if lane.turn then nudge(lane) else enter_as_due(lane) end
end

for _, group in ipairs(input.groups) do
  local first_position = position_of(group.entries[1])
  for _, id in ipairs(group.lanes) do
    local lane = read_lane(id)
    if lane then append(lane, group.entries, first_position) end
    -- When the cursor comes to these events, the lane's start keeps them from being appended again.
    if lane and ahead and tonumber(ahead.through) > lane.start then
      redis.call('HSET', subscription_key(id), 'start', ahead.through)
    end
  end
end
for key, list in pairs(additions) do redis.call('ZADD', key, 'LT', unpack(list)) end
if ahead then redis.call('HSET', meta_key(), 'ahead_step', ahead.step) end
redis.call('HSET', meta_key(), 'cursor', input.to.cursor, 'partial', input.to.partial)
return finish({})
