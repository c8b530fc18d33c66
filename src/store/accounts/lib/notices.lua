-- Writes notices (see domain/notice.ts) in the script that makes the change. One with a `count` is added to the tally of
-- its subscription and kind, which release-notices moves to the outbox at a bounded rate.
local function add_to_tally(notice)
  notice.id = notice.subscriptionId .. '-' .. notice.kind
  local earlier = redis.call('HGET', notice_tallies_key(), notice.id)
  if earlier then notice.count = notice.count + cjson.decode(earlier).count end
  redis.call('HSET', notice_tallies_key(), notice.id, cjson.encode(notice))
  if not earlier then redis.call('ZADD', tallies_due_key(), 'NX', input.now, notice.id) end
end

local function post_notice(id, text)
  local notice = cjson.decode(text)
  if notice.count then add_to_tally(notice) else redis.call('HSET', notices_key(), id, text) end
end

-- An account can create and delete faster than notices are sent. Once they pile up, a subscription that is deleted
-- before anyone has heard of it goes unreported.
local PILE = 1000
local function withdraw_unheard(id)
  if redis.call('HLEN', notices_key()) < PILE or redis.call('HDEL', notices_key(), id .. '-created') == 0 then return false end
  redis.call('HDEL', notices_key(), id .. '-changed')
  redis.call('HDEL', notice_tallies_key(), id .. '-changed')
  redis.call('ZREM', tallies_due_key(), id .. '-changed')
  return true
end

-- A notice about a subscription that still exists.
local function notify(kind, id, details)
  local notice = details or {}
  notice.kind, notice.subscriptionId, notice.time = kind, id, input.now
  notice.userId = redis.call('HGET', subscription_key(id), 'user_id')
  if not notice.userId or (kind == 'deleted' and withdraw_unheard(id)) then return end
  if kind == 'changed' then notice.count = 1 end
  notice.id = id .. '-' .. kind
  post_notice(notice.id, cjson.encode(notice))
end
