#!lua flags=allow-oom
-- Removes a bounded number of the events of a range that lie aside, but for some.
-- Input: after, through, keep (positions within the range, ascending). Result: {reached}, the position it came to.
--- @include log/lib/set-aside
local after = input.after
table.insert(input.keep, input.through + 1)

for _, kept in ipairs(input.keep) do
  while aside_room > 0 do
    local text = redis.call('ZRANGEBYSCORE', aside_key(), after + 1, kept - 1, 'LIMIT', '0', '1')[1]
    if not text then break end
    remove_aside(text)
  end
  if aside_room <= 0 then break end
  after = math.min(kept, input.through)
end
return cjson.encode({reached = string.format('%d', after)})
