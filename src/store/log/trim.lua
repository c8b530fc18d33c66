#!lua flags=allow-oom
-- Removes a bounded number of the stream's events up to a position.
-- Input: through, id (the stream id after it). Result: {done}.
local log = events_key()
-- Only the approximate form takes a limit. It removes whole nodes, so what it leaves is less than one.
if redis.call('XTRIM', log, 'MINID', '~', input.id, 'LIMIT', 2000) > 0 then return cjson.encode({done = false}) end
redis.call('XTRIM', log, 'MINID', input.id)
local meta = redis.call('HMGET', meta_key(), 'trimmed', 'last')
local through = math.min(input.through, tonumber(meta[2]) or 0)
if through > (tonumber(meta[1]) or 0) then redis.call('HSET', meta_key(), 'trimmed', string.format('%d', through)) end
return cjson.encode({done = true})
