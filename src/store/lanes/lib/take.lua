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
  haul.progress[#haul.entries] = redis.call('HGET', tries_key(haul.lane.id), entry) or nil
  haul.bytes = haul.bytes + string.match(entry, ':(%d+)')
end

-- Without `before`, returns whether it emptied the list. Its entries have never been tried.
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

-- Returns how many it took.
local function take_retries(haul, candidates)
  local before = #haul.entries
  for _, entry in ipairs(candidates) do
    if room_in(haul) > 0 and redis.call('ZREM', schedule_key(haul.lane.id), entry) == 1 then add(haul, entry) end
  end
  return #haul.entries - before
end

local function retries_due_by(haul, score, count)
  return redis.call('ZRANGEBYSCORE', schedule_key(haul.lane.id), '-inf', score, 'LIMIT', 0, math.max(count, 0))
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

-- A probe is one event. Older ones may be what the receiver chokes on, so it is the newest that is untried. With none,
-- it is a retry that is due, or else each of the others in turn.
local function take_probe(haul)
  local id = haul.lane.id
  haul.want = 1
  for _ = 1, 1000 do
    local entry = redis.call('RPOP', pending_key(id))
    if not entry then break end
    if not is_hole(entry) then return add(haul, entry) end
    redis.call('HINCRBY', subscription_key(id), 'holes', -1)
  end
  local requeued = redis.call('ZPOPMAX', requeued_key(id))[1]
  if requeued then return add(haul, requeued) end
  take_retries(haul, retries_due_by(haul, now + haul.lane.shift, 1))
  local rank = (redis.call('HGET', subscription_key(id), 'outage_run') or 0) % math.max(haul.retrying, 1)
  take_retries(haul, redis.call('ZRANGE', retrying_key(id), rank, rank))
end

-- Retries may hang, so they fill half of the window at most, and beside other entries they get a quarter of a taking.
-- Those that a person asked for come first. Replays get half of the rest, so that new events keep flowing.
local function take_fairly(haul, retries_held)
  local lane = haul.lane
  local batch_size, window = unpack(redis.call('HMGET', subscription_key(lane.id), 'batch_size', 'window'))
  local function whole_batches(count) return math.floor(count / batch_size) * batch_size end
  local retry_room = math.max(whole_batches(window / 2), batch_size + 0) - retries_held
  local function take_due(score, count)
    retry_room = retry_room - take_retries(haul, retries_due_by(haul, score, math.min(count, retry_room)))
  end

  take_due(0, haul.want)
  take_due(now + lane.shift, whole_batches(haul.want / 4))
  take_requeued(haul, math.ceil(room_in(haul) / 2))
  take_pending(haul)
  take_requeued(haul, room_in(haul))
  take_due(now + lane.shift, room_in(haul))
  haul.has_enough_retries = retry_room <= 0
end

local function new_haul(lane, want)
  return {lane = lane, want = want, entries = {}, progress = {}, bytes = 0}
end

-- Takes up to `want` entries, for a turn that has `retries_held` retries of the lane already.
local function take(lane, want, retries_held)
  local id, haul = lane.id, new_haul(lane, want)
  local must_wait = want == 0 or probe_time(lane) > now or (lane.ordered and redis.call('EXISTS', taken_key(id)) == 1)
  if lane.probe_at == 0 and redis.call('EXISTS', retrying_key(id), requeued_key(id)) == 0 then
    haul.is_all = not must_wait and take_pending(haul)
  else
    haul.retrying = redis.call('ZCARD', retrying_key(id))
    local take_some = lane.ordered and take_in_order or lane.probe_at > 0 and take_probe or take_fairly
    if not must_wait then take_some(haul, retries_held) end
  end
  if #haul.entries > 0 then redis.call('SADD', taken_key(id), unpack(haul.entries)) end
  haul.more_at = not haul.is_all and next_take_at(lane, haul.has_enough_retries) or nil
  return haul
end

-- What the turn is told. Each entry has its progress after a space, if it has any.
local function update_of(haul)
  local entries = haul.entries
  for i, progress in pairs(haul.progress) do entries[i] = entries[i] .. ' ' .. progress end
  return {id = haul.lane.id, taken = table.concat(entries, ','), moreAt = haul.more_at, retrying = haul.retrying}
end

local told_values, told_names = {}, nil

-- Has the result carry what a turn needs of the subscription: see Lane and Ledger in workers/delivery.
local function tell_fields(id)
  told_names = told_names or {
    'version', 'active', 'suspended', 'slow', 'next_send_at', 'user_id', 'options', 'callback', 'recent_minutes',
    'proven_through', 'failure_count', 'count_after', 'outage_run', 'outage_since', 'probe_at', 'fresh_probe_at',
    'newest_failed', 'throttled_until', 'warned',
  }
  told_values[id] = redis.call('HMGET', subscription_key(id), unpack(told_names))
end

local function finish_updates(result)
  result.values, result.names = told_values, told_names
  return finish(result)
end
