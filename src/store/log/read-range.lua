#!lua flags=no-writes
-- Reads a range of the log, up to a count and a size.
-- Input: a range (see walk-log.lua). Result: small fields and payloads.
--- @include log/lib/walk-log
local reply = {}
walk_log(input, function(id, fields) add_event(reply, id, fields) end)
return reply
