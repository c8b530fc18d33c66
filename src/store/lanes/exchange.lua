#!lua flags=allow-oom
-- One step of a turn: for each lane reported on, settles results, takes more, and releases it if it is idle.
-- Input: turn, step, reports (see LaneReport in turns.ts).
-- Result: {lanes of {id, released?, values?, taken?, moreAt?}, names?, wake?}, or {refusal = 'lost' | 'repeated'}.
--- @include lanes/lib/settle
--- @include lanes/lib/take
-- The turn's hash has its step, and a field for each lane that it holds.
local turn = turn_key(input.turn)
local step = tonumber(redis.call('HGET', turn, 'step'))
if step == input.step then return finish({refusal = 'repeated'}) end
-- Any other step means that a failover rolled the turn back.
if step ~= input.step - 1 then return finish({refusal = 'lost'}) end

local updates, released, emptied, total, names = {}, {}, {}, {0, 0, 0}, nil
-- Lanes beyond these take nothing, and ask again.
local entries_left, bytes_left = 2000, 8 * 1024 * 1024

-- Returns nothing when it has released the lane.
local function serve(lane, report)
  lane = settle(lane, report)
  if report.idle and is_empty(lane.id) then
    redis.call('HSET', subscription_key(lane.id), 'turn', '')
    table.insert(emptied, lane.id)
    return nil
  end
  local current = lane.version == report.version
  local wants = current and lane.active and report.want > 0
  local put_off = wants and (entries_left <= 0 or bytes_left <= 0)
  local items, bytes, more_at = {}, 0, nil
  if wants and not put_off then
    items, bytes, more_at = take(lane, report.want)
    entries_left, bytes_left = entries_left - #items, bytes_left - bytes
  else
    more_at = next_take_at(lane)
  end
  if #items == 0 and report.idle and not put_off then return release(lane, report.notBefore) end
  local update = {id = lane.id, taken = table.concat(items, ','), moreAt = more_at}
  if not current then update.values, names = values_for_turn(lane.id), TURN_FIELDS end
  return update
end

for i, report in ipairs(input.reports) do
  local lane = read_lane(report.id)
  updates[i] = lane and lane.turn == input.turn and serve(lane, report) or {id = report.id, released = true}
  if updates[i].released then released[#released + 1] = report.id end
  for n, count in ipairs(report.tally or {}) do total[n] = total[n] + count end
end

if total[1] + total[2] > 0 then add_to_minute(shard_minutes_key(), total) end
if #emptied > 0 then redis.call('ZREM', owed_key(), unpack(emptied)) end
if #released > 0 then redis.call('HDEL', turn, unpack(released)) end
if redis.call('HLEN', turn) == 1 then close_turn(input.turn) else redis.call('HSET', turn, 'step', input.step) end
return finish({lanes = updates, names = names})
