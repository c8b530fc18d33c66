#!lua flags=no-writes
-- Estimates what Redis keeps for some subscriptions, from counts and a few samples.
-- Input: ids, through (the last position that is past retention). Result: {found of Holding (see holdings.ts)}.
--- @include lanes/lib/lane
--- @include redis/lib/search
-- What an event takes beside its payload.
local EVENT_OVERHEAD = 200

local function mean_event_bytes(id, pending)
  local samples = {redis.call('ZRANGE', retrying_key(id), 0, 0)[1], redis.call('ZRANGE', requeued_key(id), 0, 0)[1]}
  for i = 1, pending > 0 and 5 or 0 do samples[2 + i] = redis.call('LINDEX', pending_key(id), math.floor((pending - 1) * (i - 1) / 4)) end
  local total, count = 0, 0
  for _, entry in pairs(samples) do
    local size = string.match(entry, ':(%d+)')
    if size then total, count = total + size, count + 1 end
  end
  return math.floor(total / math.max(count, 1)) + EVENT_OVERHEAD
end

local function overdue_of(id)
  if input.through == 0 then return 0 end
  return search_list(pending_key(id), input.through + 1, 0) + redis.call('ZCOUNT', requeued_key(id), 0, input.through)
    + redis.call('ZCOUNT', retrying_key(id), 0, input.through)
end

local function holding_of(id, user_id)
  local backlog, attempts = backlog_of(id), redis.call('LLEN', attempts_key(id))
  local each = backlog > 0 and mean_event_bytes(id, redis.call('LLEN', pending_key(id))) or 0
  local attempt_bytes = tonumber(redis.call('ZSCORE', attempt_bytes_key(), id))
    or attempts * #(redis.call('LINDEX', attempts_key(id), 0) or '')
  return {
    subscriptionId = id, userId = user_id, backlog = backlog, backlogBytes = backlog * each, overdueBytes = overdue_of(id) * each,
    oldest = string.format('%d', backlog > 0 and oldest_position(id) or 0), attempts = attempts, attemptBytes = attempt_bytes,
  }
end

local found = {}
for _, id in ipairs(input.ids) do
  local user_id = redis.call('HGET', subscription_key(id), 'user_id')
  if user_id then found[#found + 1] = holding_of(id, user_id) end
end
return cjson.encode({found = found})
