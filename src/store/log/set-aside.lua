#!lua flags=allow-oom
-- Moves events out of the stream, up to a size, so that they outlive its trimming.
-- Input: ids (stream ids). Result: {passed}, how many of the ids it has dealt with.
--- @include log/lib/set-aside
local passed = 0
for _, id in ipairs(input.ids) do
  local record = redis.call('XRANGE', events_key(), id, id)[1]
  if record then set_aside(record[1], record[2]) end
  passed = passed + 1
  if aside_room <= 0 then break end
end
return cjson.encode({passed = passed})
