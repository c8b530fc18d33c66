-- Effects on the whole shard. They are gathered while a script runs, and applied once by finish().
local now = input.now
local backlog_change, earliest_due, nudges, additions = 0, nil, nil, {}
-- A job that is this late is taken for lost.
local OVERDUE_MS = 1000

local function note_due(at)
  if not earliest_due or at < earliest_due then earliest_due = at end
end

-- Enters a lane in an index, unless it is there with a lower score. A wide event enters hundreds with one command.
local function index_lane(key, score, id)
  local list = additions[key] or {'LT'}
  additions[key] = list
  list[#list + 1] = string.format('%d', score)
  list[#list + 1] = id
end

-- Tells the turn that holds a lane to look at it again. It no longer has all there is: see claim.lua.
local function nudge(lane)
  redis.call('HSET', turn_key(lane.turn), lane.id, '')
  nudges = nudges or {}
  nudges[#nudges + 1] = lane.turn .. ':' .. lane.id
end

-- Encodes the result. Its `wake` asks the caller for a job at that time, unless one is coming no later.
local function finish(result)
  if backlog_change ~= 0 then redis.call('HINCRBY', meta_key(), 'backlog', backlog_change) end
  for key, list in pairs(additions) do redis.call('ZADD', key, unpack(list)) end
  if nudges then redis.pcall('PUBLISH', TURNS_CHANNEL, table.concat(nudges, ' ')) end
  if earliest_due then
    local at = math.max(math.ceil(earliest_due), now)
    local promised = tonumber(redis.call('HGET', meta_key(), 'wake'))
    if not promised or promised > at or promised < now - OVERDUE_MS then
      redis.call('HSET', meta_key(), 'wake', at)
      result.wake = at
    end
  end
  return cjson.encode(result)
end
