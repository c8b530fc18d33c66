#!lua flags=no-writes
-- Reads events by id, up to a size.
-- Input: ids (stream ids). Result: small fields and payloads of those that exist, then how many ids were looked up.
--- @include log/lib/read-event
local reply, bytes, looked_up = {}, 0, 0
for _, id in ipairs(input.ids) do
  local record = find_record(id)
  if record then
    add_event(reply, id, record[2])
    bytes = bytes + size_of(record[2])
  end
  looked_up = looked_up + 1
  if bytes >= MAX_READ_BYTES then break end
end
reply[#reply + 1] = looked_up
return reply
