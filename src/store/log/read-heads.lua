#!lua flags=no-writes
-- Reads the heads of a range of the log.
-- Input: a range (see walk-log.lua). Result: text of heads, which may start before and end after the range.
--- @include log/lib/heads
--- @include log/lib/walk-log
-- Records are not split to count their heads, so their size stands in for that.
local BYTES_PER_HEAD = 40
local heads, bytes, reached, from = {}, 0, input.after, stream_id_of(input.after + 1)

while not input.newestFirst and bytes < input.count * BYTES_PER_HEAD do
  local record = redis.call('XRANGE', heads_key(), from, '+', 'COUNT', '1')[1]
  if not record then break end
  local _, after, _, text = unpack(record[2])
  if tonumber(after) > reached then break end
  heads[#heads + 1] = text
  bytes, reached, from = bytes + #text, position_at(record[1]), '(' .. record[1]
end

if #heads == 0 then
  walk_log(input, function(id, v)
    heads[#heads + 1] = head_of(string.format('%d', position_at(id)), v[TYPE], v[ACCOUNTS], v[PAYLOAD], v[EXTRAS])
  end)
end
return table.concat(heads, '\n')
