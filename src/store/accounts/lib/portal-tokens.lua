local MAX_PORTAL_TOKENS = 1000

-- At the limit, the token that is nearest its expiry makes room.
local function add_portal_token(digest, hash, expires_at)
  local key = portal_tokens_key(digest)
  redis.call('ZREMRANGEBYSCORE', key, '-inf', input.now)
  redis.call('ZREMRANGEBYRANK', key, 0, -MAX_PORTAL_TOKENS)
  redis.call('ZADD', key, expires_at, hash)
  -- As a span, since Redis's clock may differ from the one that the expiry is by.
  local last = tonumber(redis.call('ZRANGE', key, -1, -1, 'WITHSCORES')[2])
  redis.call('PEXPIRE', key, string.format('%d', last - input.now))
end
