-- Moving entries from a lane to the turn that holds it. A `haul` is one taking: its lane, how many it wants, and what
-- it has so far.
--- @include lanes/lib/lane
local MAX_TAKE_BYTES = 2 * 1024 * 1024

local function earlier(a, b)
  return a and b and math.min(a, b) or a or b
end

local function room_in(haul)
  return haul.bytes < MAX_TAKE_BYTES and haul.want - #haul.entries or 0
end

local function add(haul, entry)
  table.insert(haul.entries, entry)
  haul.bytes = haul.bytes + string.match(entry, ':(%d+)')
end

-- Without `before`, returns whether it emptied the list. Nearly every delivery passes this loop, so add() is inlined.
local function take_pending(haul, before)
  local id, entries, bytes, room = haul.lane.id, haul.entries, haul.bytes, room_in(haul)
  if room == 0 then return false end
  local passed, holes, match = 0, 0, string.match
  for _, entry in ipairs(redis.call('LRANGE', pending_key(id), '0', room - 1)) do
    if bytes >= MAX_TAKE_BYTES or (before and position_of(entry) > before) then break end
    local size = match(entry, ':(%d+)')
    if size then entries[#entries + 1], bytes = entry, bytes + size else holes = holes + 1 end
    passed = passed + 1
  end
  haul.bytes = bytes
  if passed > 0 then redis.call('LTRIM', pending_key(id), passed, '-1') end
  if holes > 0 then redis.call('HINCRBY', subscription_key(id), 'holes', -holes) end
  return passed < room and bytes < MAX_TAKE_BYTES
end

local function take_requeued(haul, count, through)
  local key, passed = requeued_key(haul.lane.id), 0
  for _, entry in ipairs(redis.call('ZRANGEBYSCORE', key, 0, through or '+inf', 'LIMIT', 0, count)) do
    if room_in(haul) == 0 then break end
    add(haul, entry)
    passed = passed + 1
  end
  if passed > 0 then redis.call('ZREMRANGEBYRANK', key, 0, passed - 1) end
end

local function take_retries(haul, candidates)
  local lane = haul.lane
  haul.suffixes = {}
  for _, entry in ipairs(candidates) do
    if room_in(haul) == 0 then break end
    local due = redis.call('ZSCORE', schedule_key(lane.id), entry) - lane.shift
    redis.call('ZREM', schedule_key(lane.id), entry)
    add(haul, entry)
    local tries = redis.call('HGET', tries_key(lane.id), entry)
    haul.suffixes[#haul.entries] = ':' .. tries .. (due > now and lane.probe_at > 0 and ':' .. due or '')
  end
end

local function retries_due_by(haul, score)
  return redis.call('ZRANGEBYSCORE', schedule_key(haul.lane.id), '-inf', score, 'LIMIT', 0, haul.want)
end

local function take_in_order(haul)
  local id, want = haul.lane.id, haul.want
  -- A failing request is repeated with the same events, and holds back all others.
  local failing = redis.call('ZRANGEBYSCORE', retrying_key(id), 0, first_score(requeued_key(id)) or '+inf', 'LIMIT', 0, want)
  if failing[1] then
    if next_take_at(haul.lane) <= now then take_retries(haul, failing) end
    return
  end
  local head, first_failing = redis.call('LINDEX', pending_key(id), 0), first_score(retrying_key(id))
  take_requeued(haul, want, earlier(head and position_of(head), first_failing))
  take_pending(haul, earlier(first_score(requeued_key(id)), first_failing))
end

-- A probe prefers an untried event: those that failed may be what the receiver chokes on.
local function take_probe(haul)
  take_pending(haul)
  take_requeued(haul, haul.want)
  if #haul.entries == 0 then take_retries(haul, retries_due_by(haul, '+inf')) end
end

-- Retries come first: their schedule bounds them. Replays get half of the rest, so that new events keep flowing.
local function take_fairly(haul)
  take_retries(haul, retries_due_by(haul, now + haul.lane.shift))
  take_requeued(haul, math.ceil(room_in(haul) / 2))
  take_pending(haul)
  take_requeued(haul, room_in(haul))
end

-- Takes up to `want` entries. Returns them as `entry[:tries[:due]]`, their bytes, and when there is more to take.
local function take(lane, want)
  local id, entries, emptied = lane.id, {}, false
  local haul = {lane = lane, want = want, entries = entries, bytes = 0}
  if lane.probe_at > now or (lane.ordered and redis.call('EXISTS', taken_key(id)) == 1) then
    return entries, 0, next_take_at(lane)
  elseif redis.call('EXISTS', retrying_key(id), requeued_key(id)) == 0 then
    emptied = take_pending(haul)
  elseif lane.ordered then
    take_in_order(haul)
  elseif lane.probe_at > 0 then
    take_probe(haul)
  else
    take_fairly(haul)
  end
  if #entries > 0 then redis.call('SADD', taken_key(id), unpack(entries)) end
  if haul.suffixes then
    for i, suffix in pairs(haul.suffixes) do entries[i] = entries[i] .. suffix end
  end
  return entries, haul.bytes, not emptied and next_take_at(lane) or nil
end
