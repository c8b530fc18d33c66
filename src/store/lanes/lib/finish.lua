-- Effects on the whole shard. They are gathered while a script runs, and applied once by finish().
local now = input.now
local backlog_change, earliest_due, nudges, additions = 0, nil, nil, {}
-- A job that is this late is taken for lost.
local OVERDUE_MS = 1000

local function note_due(at)
  if not earliest_due or at < earliest_due then earliest_due = at end
end

-- Enters a lane in an index, unless it is there with a lower score. All of a script's go with one command.
local function index_lane(key, score_text, id)
  local list = additions[key] or {'LT'}
  local count = #list
  additions[key], list[count + 1], list[count + 2] = list, score_text, id
end

-- Tells the turn that holds a lane to look at it again.
local function nudge(lane)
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
