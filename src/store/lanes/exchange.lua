#!lua flags=allow-oom
-- One step of a turn: for each lane reported on, settles results, takes more, and releases it if it is idle.
-- Input: turn, step, reports (see LaneReport in turns.ts), tally? (of all lanes: succeeded, failed, total ms), and for
--   the light lanes that had a plain success: delivered (their ids) and successes (see `successOf` in turns.ts).
-- Result: RawUpdates (see turns.ts) for the lanes still held, and wake?; or {refusal = 'lost' | 'repeated'}.
--- @include lanes/lib/settle
--- @include lanes/lib/take
local turn = turn_key(input.turn)
local step = tonumber(redis.call('HGET', turn, 'step'))
if step == input.step then return finish({refusal = 'repeated'}) end
-- Any other step means that a failover rolled the turn back.
if step ~= input.step - 1 then return finish({refusal = 'lost'}) end

local updates, released, emptied, marks = {}, {}, {}, {}
-- Lanes beyond these take nothing, and ask again.
local entries_left, bytes_left = 2000, 8 * 1024 * 1024

local function add_to_shard_minute(succeeded, failed, ms)
  local key, minute = shard_minutes_key(), math.floor(now / 60000)
  local last, had_succeeded, had_failed, had_ms = string.match(redis.call('LINDEX', key, '-1') or '', '(%d+) (%d+) (%d+) (%d+)')
  if not last or tonumber(last) < minute then return push_minutes(key, {string.format('%d %d %d %d', minute, succeeded, failed, ms)}) end
  redis.call('LSET', key, '-1', string.format('%d %d %d %d', last, had_succeeded + succeeded, had_failed + failed, had_ms + ms))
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
  if not current then tell_fields(lane.id) end
  return update_of(haul)
end

-- A lane that is still as it was handed over is owed nothing else, so nothing of it needs to be read.
local function settle_success(id, light, handed, mark, attempt, at, recent_minutes, minutes)
  if light ~= handed then
    local fields = {'last_success_at', at, 'recent_minutes', recent_minutes}
    local finished = {string.match(handed, ' (%S+)')}
    return serve({id = id, want = 0, idle = true, finished = finished, attempts = {attempt}, fields = fields, minutes = minutes})
  end
  log_attempts(id, {attempt})
  if minutes then push_minutes(minutes_key(id), minutes) end
  redis.call('HSET', subscription_key(id), 'last_success_at', at, 'recent_minutes', recent_minutes)
  local count = #emptied + 1
  emptied[count], marks[2 * count - 1], marks[2 * count] = id, id, mark
end

for i, light in ipairs(read_light(input.delivered)) do
  settle_success(input.delivered[i], light, unpack(input.successes, 6 * i - 5, 6 * i))
end
if #emptied > 0 then
  backlog_change = backlog_change - #emptied
  redis.call('HSET', light_key(), unpack(marks))
  redis.call('ZREM', owed_key(), unpack(emptied))
end
if #input.delivered > 0 then redis.call('HDEL', turn, unpack(input.delivered)) end

for _, report in ipairs(input.reports) do
  local update = serve(report)
  if update then updates[#updates + 1] = update else released[#released + 1] = report.id end
end
if #released > 0 then redis.call('HDEL', turn, unpack(released)) end
if input.tally then add_to_shard_minute(unpack(input.tally)) end
redis.call('HSET', turn, 'step', input.step)
return finish_updates({lanes = updates})
