-- A lane is what one subscription is owed. Each entry, `<position>:<bytes>`, is in exactly one of these, unless
-- the lane is light (see light.lua):
--   pending   a list in log order, filled by the fan-out. A skipped entry stays as a hole, `<position>:`
--   requeued  a sorted set by position: replayed, or taken and given back
--   schedule  a sorted set by due time plus the lane's `shift`: waiting for a retry
--   taken     a set: with the turn that holds the lane
-- An entry that has failed before is also in `retrying`, by position, until it is settled. `tries` has the progress of
-- those, and of replayed ones. A taken entry that is replayed is also in `again`.
--- @include lanes/lib/finish
--- @include lanes/lib/light

local function position_of(entry)
  return tonumber(string.match(entry, '^%d+'))
end

local function is_hole(entry)
  return string.byte(entry, -1) == 58
end

-- For a script that writes nothing. Nil for a subscription that is gone.
local function peek_lane(id)
  local v = redis.call('HMGET', subscription_key(id), 'version', 'active', 'suspended', 'turn', 'ordered', 'slow', 'probe_at',
    'throttled_until', 'next_send_at', 'shift', 'start', 'ahead')
  if not v[1] then return nil end
  return {
    id = id, version = v[1] + 0, active = v[2] == '1' and v[3] ~= '1', turn = v[4] ~= '' and v[4], ordered = v[5] == '1',
    slow = v[6] == '1', probe_at = (v[7] or 0) + 0, throttled_until = (v[8] or 0) + 0, next_send_at = (v[9] or 0) + 0,
    shift = (v[10] or 0) + 0, start = v[11] + 0, ahead = (v[12] or 0) + 0,
  }
end

-- A script calls this before it changes a lane.
local function read_lane(id)
  spell_out(id)
  return peek_lane(id)
end

-- The entries that are in no order: those that a turn has, or that of a light lane.
local function loose_entries(id)
  local entry = light_entry(id)
  return entry and {entry} or redis.call('SMEMBERS', taken_key(id))
end

local function first_score(key)
  return tonumber(redis.call('ZRANGE', key, 0, 0, 'WITHSCORES')[2])
end

-- When the next probe goes, or 0. An event that is newer than all that failed need not wait the whole interval.
local function probe_time(lane)
  if lane.probe_at == 0 then return 0 end
  local fresh_at, newest_failed = unpack(redis.call('HMGET', subscription_key(lane.id), 'fresh_probe_at', 'newest_failed'))
  -- What a turn had read ahead when the outage began is in `requeued`.
  local newest = redis.call('LINDEX', pending_key(lane.id), -1) or redis.call('ZRANGE', requeued_key(lane.id), -1, -1)[1]
  return fresh_at and newest and position_of(newest) > tonumber(newest_failed) and tonumber(fresh_at) or lane.probe_at
end

local function paused_until(lane)
  return math.max(probe_time(lane), lane.throttled_until, lane.next_send_at)
end

-- The failing entry that holds an ordered lane back, unless a replay has put an earlier one ahead of it.
local function blocker_of(id)
  local entry = redis.call('ZRANGE', retrying_key(id), 0, 0)[1]
  return entry and position_of(entry) < (first_score(requeued_key(id)) or math.huge) and entry
end

-- When the lane next has something to take, or nil.
local function next_take_at(lane, without_retries)
  local id = lane.id
  local blocker = lane.ordered and blocker_of(id)
  if not blocker and redis.call('EXISTS', pending_key(id), requeued_key(id)) > 0 then return probe_time(lane) end
  local score
  if blocker then score = tonumber(redis.call('ZSCORE', schedule_key(id), blocker)) else score = first_score(schedule_key(id)) end
  if not score or without_retries then return nil end
  return lane.probe_at > 0 and lane.probe_at or math.max(score - lane.shift, 0)
end

local function oldest_position(id)
  local head = redis.call('LINDEX', pending_key(id), 0)
  local oldest = math.min(head and position_of(head) or math.huge, first_score(requeued_key(id)) or math.huge,
    first_score(retrying_key(id)) or math.huge)
  for _, entry in ipairs(loose_entries(id)) do oldest = math.min(oldest, position_of(entry)) end
  return oldest < math.huge and oldest or nil
end

local function backlog_of(id)
  return redis.call('LLEN', pending_key(id)) - (tonumber(redis.call('HGET', subscription_key(id), 'holes')) or 0)
    + redis.call('ZCARD', requeued_key(id)) + redis.call('ZCARD', schedule_key(id)) + redis.call('SCARD', taken_key(id))
    + (light_entry(id) and 1 or 0)
end

-- Enters the lane in the index that retention reads, for something of the given time.
local function note_aging(id, ms)
  redis.call('ZADD', aging_key(), 'LT', ms, id)
end

local function make_due(lane, at)
  at = math.ceil(math.max(at, paused_until(lane), now))
  index_lane(lane.slow and due_slow_key() or due_key(), string.format('%d', at), lane.id)
  note_due(at)
end

-- Keeps the lane's oldest event from being trimmed while it is active, and lets it age while it is not.
local function note_oldest(lane, position)
  if lane.active then
    redis.call('ZADD', owed_key(), position, lane.id)
  else
    redis.call('ZREM', owed_key(), lane.id)
    note_aging(lane.id, math.floor(position / 1000))
  end
end

local function index_oldest(lane)
  local oldest = oldest_position(lane.id)
  if oldest then note_oldest(lane, oldest) else redis.call('ZREM', owed_key(), lane.id) end
end

-- Brings the indexes up to date after the lane was changed from outside its turn.
local function reindex(id)
  local lane = read_lane(id)
  redis.call('ZREM', due_key(), id)
  redis.call('ZREM', due_slow_key(), id)
  index_oldest(lane)
  if lane.turn then return nudge(lane) end
  local at = lane.active and next_take_at(lane)
  if at then make_due(lane, at) end
end

-- Makes the lane's turn read the subscription again, and give back what it has not sent.
local function bump_version(id)
  redis.call('HINCRBY', subscription_key(id), 'version', 1)
end

-- Makes every retry due at once, whatever their number, by moving the lane's clock past the last of them.
local function make_retries_due(lane)
  local latest = tonumber(redis.call('ZRANGE', schedule_key(lane.id), -1, -1, 'WITHSCORES')[2])
  if latest and latest > now + lane.shift then
    lane.shift = latest - now
    redis.call('HSET', subscription_key(lane.id), 'shift', lane.shift)
  end
end

-- Someone says that the receiver is ready. The interval for counting failures runs on, so this hastens nothing.
local function end_outage(id)
  redis.call('HDEL', subscription_key(id), 'outage_run', 'outage_since', 'probe_at')
end

local function deactivate(lane, reason)
  lane.active = false
  redis.call('HSET', subscription_key(lane.id), 'active', 0, 'deactivated_at', now, 'deactivation_reason', reason)
  redis.call('ZADD', failing_key(), 0, lane.id)
end

-- Takes an entry out of every place but the pending list. Returns whether it was still owed.
local function remove_entry(id, entry)
  redis.call('ZREM', retrying_key(id), entry)
  redis.call('ZREM', failed_key(id), entry)
  redis.call('HDEL', tries_key(id), entry)
  local removed = redis.call('ZREM', requeued_key(id), entry) + redis.call('ZREM', schedule_key(id), entry)
    + redis.call('SREM', taken_key(id), entry)
  backlog_change = backlog_change - removed
  return removed > 0
end

-- Owes an entry anew, with a fresh schedule, because a person asked. It is in no place, or failed, or waits for a retry.
local function requeue(id, entry)
  remove_entry(id, entry)
  redis.call('HSET', tries_key(id), entry, '0ra')
  backlog_change = backlog_change + redis.call('ZADD', requeued_key(id), position_of(entry), entry)
end
