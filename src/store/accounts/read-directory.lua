#!lua flags=no-writes
-- Reads a stretch of the directory.
-- Input: count, after? (a place), newestFirst?, text?. Result: {places, reached?}; no `reached` at the end.
--- @include accounts/lib/directory
local SEARCHED_AT_ONCE = 2000
local wanted = input.text and SEARCHED_AT_ONCE or input.count
local entries
if input.newestFirst then
  entries = redis.call('ZREVRANGEBYLEX', directory_key(), input.after and '(' .. input.after or '+', '-', 'LIMIT', 0, wanted)
else
  entries = redis.call('ZRANGEBYLEX', directory_key(), input.after and '(' .. input.after .. '!' or '-', '+', 'LIMIT', 0, wanted)
end

local places = {}
for _, entry in ipairs(entries) do
  if not input.text or string.find(entry, input.text, PLACE_LENGTH + 2, true) then
    places[#places + 1] = string.sub(entry, 1, PLACE_LENGTH)
    if #places == input.count then return cjson.encode({places = places, reached = places[#places]}) end
  end
end
return cjson.encode({places = places, reached = #entries == wanted and string.sub(entries[wanted], 1, PLACE_LENGTH) or nil})
