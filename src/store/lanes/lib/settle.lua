-- Applies what a turn reports about one lane. An entry that is no longer taken was skipped meanwhile, and stays so.
--- @include history/lib/attempt-log
--- @include lanes/lib/hold
local KEPT_MINUTES = 24 * 60

-- Adds to the line `<minute> <succeeded> <failed> <total ms>` at the end of a list.
local function add_to_minute(key, tally)
  local minute = math.floor(now / 60000)
  local last, succeeded, failed, ms = string.match(redis.call('LINDEX', key, '-1') or '', '(%d+) (%d+) (%d+) (%d+)')
  if last and tonumber(last) >= minute then
    redis.call('LSET', key, '-1', string.format('%d %d %d %d', last, succeeded + tally[1], failed + tally[2], ms + tally[3]))
  else
    local length = redis.call('RPUSH', key, string.format('%d %d %d %d', minute, tally[1], tally[2], tally[3]))
    if length > KEPT_MINUTES then redis.call('LPOP', key) end
    redis.call('PEXPIRE', key, KEPT_MINUTES * 60000)
  end
end

local function settle_finished(id, report)
  for first = 1, #report.finished, 1000 do
    local last = math.min(first + 999, #report.finished)
    backlog_change = backlog_change - redis.call('SREM', taken_key(id), unpack(report.finished, first, last))
  end
  for _, entry in ipairs(report.wereRetried or {}) do remove_entry(id, entry) end
  if report.expired then redis.call('HINCRBY', subscription_key(id), 'expired_count', report.expired) end
end

-- The end of an outage makes all retries due, which costs each a try. Events that the receiver chokes on look like
-- an outage over and over, so for as long as any retry remains, these recoveries are spaced like the retry schedule.
local function recover(lane, schedule)
  local key = subscription_key(lane.id)
  if now < (tonumber(redis.call('HGET', key, 'recover_after')) or 0) then return end
  local recoveries = redis.call('HINCRBY', key, 'recoveries', 1)
  redis.call('HSET', key, 'recover_after', now + schedule[math.min(recoveries + 1, #schedule)])
  make_retries_due(lane)
end

local function settle_retries(lane, retries)
  local id = lane.id
  if redis.call('EXISTS', retrying_key(id)) == 0 then redis.call('HDEL', subscription_key(id), 'recoveries', 'recover_after') end
  for _, retry in ipairs(retries) do
    local entry, tries, due = retry[1], retry[2], retry[3]
    if redis.call('SREM', taken_key(id), entry) == 1 then
      redis.call('ZADD', schedule_key(id), due + lane.shift, entry)
      redis.call('ZADD', retrying_key(id), position_of(entry), entry)
      redis.call('HSET', tries_key(id), entry, tries)
    end
  end
  redis.call('ZADD', with_retries_key(), 0, id)
end

local function settle_failed(id, failed)
  for _, item in ipairs(failed) do
    local entry, tries = item[1], item[2]
    if remove_entry(id, entry) then
      redis.call('ZADD', failed_key(id), position_of(entry), entry)
      redis.call('HSET', tries_key(id), entry, tries)
      note_aging(id, math.floor(position_of(entry) / 1000))
    end
  end
end

local function settle_health(lane, report)
  redis.call('HSET', subscription_key(lane.id), unpack(report.health.fields))
  if report.health.failing then
    redis.call('ZADD', failing_key(), 0, lane.id)
  elseif lane.active then
    redis.call('ZREM', failing_key(), lane.id)
  end
  if report.recovered then recover(lane, report.recovered) end
  if not lane.active then return end
  if report.deactivate then
    deactivate(lane, report.deactivate)
    bump_version(lane.id)
  end
  for _, notice in ipairs(report.notices or {}) do redis.call('HSET', notices_key(), notice[1], notice[2]) end
end

-- Returns the lane as it then stands.
local function settle(lane, report)
  local id = lane.id
  if report.finished then settle_finished(id, report) end
  if report.retries then settle_retries(lane, report.retries) end
  if report.failed then settle_failed(id, report.failed) end
  if report.returned then give_back(lane, report.returned) end
  if report.attempts then log_attempts(id, report.attempts) end
  if report.tally then add_to_minute(minutes_key(id), report.tally) end
  if report.fields then redis.call('HSET', subscription_key(id), unpack(report.fields)) end
  if report.health and report.version == lane.version then settle_health(lane, report) end
  return (report.health or report.paceChanged) and read_lane(id) or lane
end
