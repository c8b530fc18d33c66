#!lua flags=allow-oom
-- One step of a turn: for each lane reported on, settles results, takes more, and releases it if it is idle.
-- Input: turn, step, reports (see LaneReport in turns.ts), tally? (of all of them: succeeded, failed, total ms).
-- Result: {lanes of {id, values?, taken, moreAt?, retrying?} for those still held, names?, wake?},
--   or {refusal = 'lost' | 'repeated'}.
--- @include lanes/lib/settle
--- @include lanes/lib/claim
local turn, fields = turn_key(input.turn), {'step'}
for i, report in ipairs(input.reports) do fields[i + 1] = report.id end
local stored = redis.call('HMGET', turn, unpack(fields))
local step = tonumber(stored[1])
if step == input.step then return finish({refusal = 'repeated'}) end
-- Any other step means that a failover rolled the turn back.
if step ~= input.step - 1 then return finish({refusal = 'lost'}) end

local updates, released, emptied, emptied_keys, kept, names = {}, {}, {}, {}, {'step', input.step}, nil
-- Lanes beyond these take nothing, and ask again.
local entries_left, bytes_left = 2000, 8 * 1024 * 1024

local function add_to_shard_minute(succeeded, failed, ms)
  local key, minute = shard_minutes_key(), math.floor(now / 60000)
  local last, had_succeeded, had_failed, had_ms = string.match(redis.call('LINDEX', key, '-1') or '', '(%d+) (%d+) (%d+) (%d+)')
  if not last or tonumber(last) < minute then return push_minutes(key, {string.format('%d %d %d %d', minute, succeeded, failed, ms)}) end
  redis.call('LSET', key, '-1', string.format('%d %d %d %d', last, had_succeeded + succeeded, had_failed + failed, had_ms + ms))
end

-- The usual end of a quiet lane's turn: all that it was owed is delivered, so nothing of it needs to be read.
local function release_delivered(report)
  local count = #report.fields
  report.fields[count + 1], report.fields[count + 2] = 'turn', ''
  settle_records(report)
  backlog_change = backlog_change - #report.finished
  emptied[#emptied + 1], emptied_keys[#emptied_keys + 1] = report.id, taken_key(report.id)
end

-- Returns nothing when the turn holds the lane no longer.
local function serve(report)
  local lane = read_lane(report.id)
  if not lane or lane.turn ~= input.turn then return nil end
  lane = settle(lane, report)
  local current = lane.version == report.version
  local wants = current and lane.active and report.want > 0
  local put_off = wants and (entries_left <= 0 or bytes_left <= 0)
  local haul = take(lane, wants and not put_off and report.want or 0, report.retriesHeld or 0)
  entries_left, bytes_left = entries_left - #haul.entries, bytes_left - haul.bytes
  if #haul.entries == 0 and report.idle and not put_off then return release(lane, report.notBefore) end
  local update = update_of(haul)
  if not current then update.values, names = values_for_turn(lane.id), TURN_FIELDS end
  return update
end

for i, report in ipairs(input.reports) do
  local update
  if report.idle and report.finished and #report.finished == tonumber(stored[i + 1]) and report.fields
    and not (report.health or report.expired) then
    release_delivered(report)
  else
    update = serve(report)
  end
  if update then
    updates[#updates + 1], kept[#kept + 1], kept[#kept + 2] = update, report.id, ''
  else
    released[#released + 1] = report.id
  end
end

if input.tally then add_to_shard_minute(unpack(input.tally)) end
if #emptied > 0 then
  redis.call('DEL', unpack(emptied_keys))
  redis.call('ZREM', owed_key(), unpack(emptied))
end
if #released > 0 then redis.call('HDEL', turn, unpack(released)) end
redis.call('HSET', turn, unpack(kept))
return finish({lanes = updates, names = names})
