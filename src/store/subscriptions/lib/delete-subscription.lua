--- @include history/lib/attempt-log
--- @include lanes/lib/lane
--- @include subscriptions/lib/routes

local function delete_subscription(id)
  local lane = read_lane(id)
  if not lane then return end
  local digest, event, fingerprint = unpack(redis.call('HMGET', subscription_key(id), 'account', 'event', 'fingerprint'))
  if lane.turn then nudge(lane) end
  backlog_change = backlog_change - backlog_of(id)
  write_route(event, id, nil)
  forget_attempts(id)
  if redis.call('HEXISTS', subscription_key(id), 'archived') == 1 then redis.call('SADD', deleted_logs_key(), id) end
  for _, replay_id in ipairs(redis.call('HKEYS', replays_key(id))) do
    redis.call('SREM', running_replays_key(), id .. ' ' .. replay_id)
  end
  for _, index in ipairs({subscriptions_key(), account_subscriptions_key(digest), due_key(), due_slow_key(), owed_key(),
    aging_key(), with_retries_key(), failing_key()}) do
    redis.call('ZREM', index, id)
  end
  redis.call('HDEL', account_urls_key(digest), fingerprint)
  redis.call('UNLINK', keys_of_lane(id))
end
