#!lua
-- Puts one chunk of a replay in the lane and records the progress, unless another run has moved it on.
-- Input: id, replayId, from (its `after` as read), chunk; unless it replays failed deliveries: entries, scanned, after, done.
-- Result: {replay?, wake?}.
--- @include lanes/lib/deliveries
--- @include history/lib/replay
local id = input.id
local replay = read_replay(id, input.replayId)
if not replay or replay.status ~= 'running' or replay.after ~= input.from then return finish({replay = replay}) end

local entries, scanned, after, done = input.entries, input.scanned, input.after, input.done
if replay.kind == 'failed' then
  entries = redis.call('ZRANGEBYSCORE', failed_key(id), '(' .. replay.after, replay.through, 'LIMIT', 0, input.chunk)
  scanned, done = #entries, #entries < input.chunk
  after = done and replay.through or string.match(entries[#entries], '^%d+')
end

local routed, index = routed_through(read_lane(id)), 0
for _, entry in ipairs(entries) do
  local position, pending = position_of(entry), nil
  index, pending = find_pending(id, position, index)
  if pending then index = index + 1 end
  -- What is owed already, or is about to be by the fan-out, is not owed twice.
  if not pending and position <= routed then owe_again(id, entry) end
end

replay.after, replay.scanned, replay.queued = after, replay.scanned + scanned, replay.queued + #entries
if done then replay.status = 'done' end
write_replay(id, replay)
reindex(id)
return finish({replay = replay})
