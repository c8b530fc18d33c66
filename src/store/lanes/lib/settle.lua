-- Stores what a turn reports about one lane. An entry that is no longer taken was skipped meanwhile, and stays so.
--- @include history/lib/attempt-log
--- @include accounts/lib/notices
--- @include lanes/lib/hold
local KEPT_MINUTES = 24 * 60

-- Each line is `<minute> <succeeded> <failed> <total ms>`.
local function push_minutes(key, lines)
  if redis.call('RPUSH', key, unpack(lines)) > KEPT_MINUTES then redis.call('LTRIM', key, -KEPT_MINUTES, -1) end
  redis.call('PEXPIRE', key, KEPT_MINUTES * 60000)
end

local function settle_records(report)
  if report.attempts then log_attempts(report.id, report.attempts) end
  if report.minutes then push_minutes(minutes_key(report.id), report.minutes) end
  if report.fields then redis.call('HSET', subscription_key(report.id), unpack(report.fields)) end
end

local function settle_finished(id, report)
  for first = 1, #report.finished, 1000 do
    local last = math.min(first + 999, #report.finished)
    backlog_change = backlog_change - redis.call('SREM', taken_key(id), unpack(report.finished, first, last))
  end
  for _, entry in ipairs(report.hadProgress or {}) do
    -- One that was replayed since it was skipped has new progress.
    if not redis.call('ZSCORE', requeued_key(id), entry) then remove_entry(id, entry) end
  end
  if report.expired then redis.call('HINCRBY', subscription_key(id), 'expired_count', report.expired) end
end

local function settle_retries(lane, retries)
  local id = lane.id
  for _, retry in ipairs(retries) do
    local entry, progress, at = retry[1], retry[2], retry[3]
    if redis.call('SREM', taken_key(id), entry) == 1 then
      redis.call('ZADD', schedule_key(id), at + lane.shift, entry)
      redis.call('ZADD', retrying_key(id), position_of(entry), entry)
      redis.call('HSET', tries_key(id), entry, progress)
    end
  end
  redis.call('ZADD', with_retries_key(), 0, id)
end

local function settle_failed(id, report)
  for _, item in ipairs(report.failed) do
    local entry, tries = item[1], item[2]
    if redis.call('SISMEMBER', taken_key(id), entry) == 1 then
      remove_entry(id, entry)
      redis.call('ZADD', failed_key(id), position_of(entry), entry)
      redis.call('HSET', tries_key(id), entry, tries)
      note_aging(id, math.floor(position_of(entry) / 1000))
    end
  end
  if report.lastFailed then notify('delivery_failed', id, {count = #report.failed, eventId = report.lastFailed}) end
end

-- Entries that were replayed while the turn had them are owed again once it has reported on them.
local function settle_replayed(id, replayed)
  for _, entry in ipairs(replayed) do
    if redis.call('SISMEMBER', taken_key(id), entry) == 0 and redis.call('SREM', again_key(id), entry) == 1 then
      requeue(id, entry)
    end
  end
end

-- An outage with more failures than a script may touch has probed for hours, and the older ones are due by now.
local function bring_retries_forward(lane, count)
  for _, entry in ipairs(redis.call('ZRANGE', retrying_key(lane.id), -math.min(count, 4000), -1)) do
    redis.call('ZADD', schedule_key(lane.id), 'XX', 'LT', now + lane.shift, entry)
  end
end

local function settle_health(lane, report)
  redis.call('HSET', subscription_key(lane.id), unpack(report.health.fields))
  if report.health.failing then
    redis.call('ZADD', failing_key(), 0, lane.id)
  elseif lane.active then
    redis.call('ZREM', failing_key(), lane.id)
  end
  if not lane.active then return end
  if report.deactivate then
    deactivate(lane, report.deactivate)
    bump_version(lane.id)
  end
  for _, notice in ipairs(report.notices or {}) do post_notice(notice[1], notice[2]) end
end

-- Returns the lane as it then stands.
local function settle(lane, report)
  local id = lane.id
  local replayed = redis.call('SMEMBERS', again_key(id))
  -- One that is no longer taken went with the whole backlog.
  for _, entry in ipairs(replayed) do
    if redis.call('SISMEMBER', taken_key(id), entry) == 0 then redis.call('SREM', again_key(id), entry) end
  end
  if report.finished then settle_finished(id, report) end
  if report.retries then settle_retries(lane, report.retries) end
  if report.failed then settle_failed(id, report) end
  if report.returned then give_back(lane, report.returned) end
  settle_replayed(id, replayed)
  settle_records(report)
  if report.retriesDue then bring_retries_forward(lane, report.retriesDue) end
  -- Failures from before a change, such as a new URL, count for nothing. A success always ends an outage.
  if report.health and (report.version == lane.version or report.health.well) then settle_health(lane, report) end
  return (report.health or report.paceChanged) and read_lane(id) or lane
end
