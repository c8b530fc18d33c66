#!lua flags=allow-oom
-- Appends entries to lanes and moves the cursor, unless the cursor or the routes have changed.
-- Input: from, to ({cursor, partial}), routesVersion?, groups of {lanes, entries}.
-- Result: {wake?}, or {refusal = 'cursor_moved' | 'routes_changed'}.
--- @include lane
local HEAD_START_MS = 5000
local meta = redis.call('HMGET', meta_key(), 'cursor', 'partial', 'routes_version')
if (meta[1] or '0') ~= input.from.cursor or (meta[2] or '') ~= input.from.partial then
  return finish({refusal = 'cursor_moved'})
end
if input.routesVersion and input.routesVersion ~= (meta[3] or '0') then return finish({refusal = 'routes_changed'}) end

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
  redis.call('ZADD', owed_key(), 'LT', first_position, lane.id)
  if lane.turn then return nudge(lane) end
  -- A lane that has just delivered all it had will most likely be quick again, so it does not queue behind a wide event.
  make_due(lane, now, now - lane.last_success_at < HEAD_START_MS and HEAD_START_MS)
end

for _, group in ipairs(input.groups) do
  local first_position = position_of(group.entries[1])
  for _, id in ipairs(group.lanes) do
    local lane = read_lane(id)
    if lane then append(lane, group.entries, first_position) end
  end
end
redis.call('HSET', meta_key(), 'cursor', input.to.cursor, 'partial', input.to.partial)
return finish({})
