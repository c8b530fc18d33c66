#!lua
-- Writes exported records of a shard. A subscription that is there already is made anew, with an empty lane.
-- Input: records (see ShardRecord in transfer/records.ts, and {kind = 'shard', cursor, minutes}). Result: {}.
--- @include subscriptions/lib/delete-subscription
--- @include history/lib/attempt-log
--- @include accounts/lib/portal-tokens
local import = {}

local function write_hash(key, fields)
  for name, value in pairs(fields) do redis.call('HSET', key, name, value) end
end

local function write_minutes(key, lines)
  redis.call('DEL', key)
  for _, line in ipairs(lines) do redis.call('RPUSH', key, line) end
  redis.call('PEXPIRE', key, 24 * 3600 * 1000)
end

function import.shard(record)
  redis.call('HSET', meta_key(), 'cursor', record.cursor)
  write_minutes(shard_minutes_key(), record.minutes)
end

function import.account(record)
  write_hash(account_key(record.account), record.fields)
  redis.call('ZADD', accounts_key(), 0, record.account)
  for _, token in ipairs(record.portal_tokens or {}) do add_portal_token(record.account, token[1], token[2]) end
end

function import.erased(record)
  redis.call('SET', erased_key(record.account), record.through)
end

function import.notice(record)
  redis.call('HSET', notices_key(), record.id, record.notice)
end

function import.subscription(record)
  local id, fields = record.id, record.fields
  delete_subscription(id)
  -- What an earlier run of this import moved to the archive stays there.
  redis.call('SREM', deleted_logs_key(), id)
  write_hash(subscription_key(id), fields)
  redis.call('HSET', account_urls_key(record.account), fields.fingerprint, id)
  redis.call('ZADD', account_subscriptions_key(record.account), 0, id)
  redis.call('ZADD', subscriptions_key(), 0, id)
  if fields.active ~= '1' or (tonumber(fields.failure_count) or 0) > 0 then redis.call('ZADD', failing_key(), 0, id) end
  write_route(fields.event, id, record.route)
  write_minutes(minutes_key(id), record.minutes)
  for _, text in ipairs(record.replays) do
    local replay = cjson.decode(text)
    redis.call('HSET', replays_key(id), replay.id, text)
    if replay.status == 'running' then redis.call('SADD', running_replays_key(), id .. ' ' .. replay.id) end
  end
end

-- Entries ahead of a retry were replayed, and only from `requeued` does an ordered lane take them before it.
local function requeue_pending(id)
  for _, entry in ipairs(redis.call('LRANGE', pending_key(id), 0, -1)) do
    redis.call('ZADD', requeued_key(id), position_of(entry), entry)
  end
  redis.call('DEL', pending_key(id))
end

function import.deliveries(record)
  local id = record.id
  for _, item in ipairs(record.items) do
    local entry, position = item.entry, position_of(item.entry)
    if item.status == 'pending' then
      redis.call('RPUSH', pending_key(id), entry)
    elseif item.status == 'retrying' then
      requeue_pending(id)
      redis.call('ZADD', retrying_key(id), position, entry)
      redis.call('ZADD', schedule_key(id), item.nextAttemptAt or now, entry)
      redis.call('ZADD', with_retries_key(), 0, id)
    else
      redis.call('ZADD', failed_key(id), position, entry)
      note_aging(id, math.floor(position / 1000))
    end
    local progress = item.progress or item.status ~= 'pending' and item.tries
    if progress then redis.call('HSET', tries_key(id), entry, progress) end
    if item.status ~= 'failed' then backlog_change = backlog_change + 1 end
  end
  reindex(id)
end

function import.attempts(record)
  if record.from and redis.call('EXISTS', attempts_key(record.id)) == 0 then
    redis.call('HSET', subscription_key(record.id), 'attempts_trimmed', string.format('%d', record.from))
  end
  log_attempts(record.id, record.items)
end

for _, record in ipairs(input.records) do import[record.kind](record) end
-- No job is added during an import, so none may be promised.
earliest_due = nil
return finish({})
