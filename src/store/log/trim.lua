#!lua flags=allow-oom
-- Removes a bounded number of the events before an id.
-- Input: id (a stream id). Result: {done}.
local log = events_key()
-- Only the approximate form takes a limit. It removes whole nodes, so what it leaves is less than one.
if redis.call('XTRIM', log, 'MINID', '~', input.id, 'LIMIT', 2000) > 0 then return cjson.encode({done = false}) end
redis.call('XTRIM', log, 'MINID', input.id)
return cjson.encode({done = true})
