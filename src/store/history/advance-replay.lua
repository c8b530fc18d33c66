#!lua
-- Puts one chunk of a replay in the lane and records the progress, unless another run has moved it on.
-- Input: id, replayId, from (its `after` as read), chunk; for a range: entries, and `after`, the position that they reach.
-- Result: {replay?, wake?}. It stops short of an event that the fan-out has yet to pass.
--- @include lanes/lib/deliveries
--- @include history/lib/replay
local id = input.id
local replay = read_replay(id, input.replayId)
if not replay or replay.status ~= 'running' or replay.after ~= input.from then return finish({replay = replay}) end
if replay.kind == 'event_ids' and not replay.entries then
  -- Format 1 did not record the ids, so one of its replays that was cut short cannot go on.
  replay.status = 'failed'
  write_replay(id, replay)
  return finish({replay = replay})
end

local function digits_of(entry) return string.match(entry, '^%d+') end

local function undelivered()
  local found = {}
  for _, key in ipairs(replay_sources(id, replay)) do
    for _, entry in ipairs(redis.call('ZRANGEBYSCORE', key, '(' .. replay.after, replay.through, 'LIMIT', 0, input.chunk)) do
      found[#found + 1] = entry
    end
  end
  table.sort(found, function(a, b) return position_of(a) < position_of(b) end)
  return found
end

local entries, after = input.entries, input.after
if replay.kind ~= 'range' then
  local list, first = replay.entries or undelivered(), replay.entries and replay.scanned + 1 or 1
  entries = {unpack(list, first, math.min(first + input.chunk - 1, #list))}
  after = #entries < input.chunk and replay.through or digits_of(entries[#entries])
end

local routed, index = routed_through(read_lane(id)), 0
for i, entry in ipairs(entries) do
  local position, pending = position_of(entry), nil
  -- Only once the fan-out has passed an event is it known whether the lane has it already.
  if replay.kind ~= 'failed' and position > routed then
    after = i > 1 and digits_of(entries[i - 1]) or replay.after
    break
  end
  index, pending = find_pending(id, position, index)
  if pending then index = index + 1 end
  -- A retry that is under way may yet succeed.
  local is_under_way = replay.kind == 'failed' and redis.call('SISMEMBER', taken_key(id), entry) == 1
  if not pending and not is_under_way then owe_again(id, entry) end
  replay.scanned, replay.queued = replay.scanned + 1, replay.queued + 1
end

if after == replay.after and after ~= replay.through then return finish({replay = replay}) end
replay.after = after
if after == replay.through then replay.status = 'done' end
write_replay(id, replay)
reindex(id)
return finish({replay = replay})
