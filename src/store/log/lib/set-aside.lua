--- @include log/lib/index-names
--- @include log/lib/read-event
-- What a script may still do, in bytes moved. An index entry costs about as much as a kilobyte.
local aside_room, INDEX_ENTRY_COST = MAX_READ_BYTES, 1024

local function indexes_aside(v)
  local names = indexes_of(v[ACCOUNTS], v[EXTRAS])
  aside_room = aside_room - size_of(v) - #names * INDEX_ENTRY_COST
  return names
end

-- Moves a record out of the stream, or replaces one that is aside already.
local function set_aside(id, v)
  local position = position_at(id)
  if redis.call('XDEL', events_key(), id) == 1 then
    for _, name in ipairs(indexes_aside(v)) do
      redis.call('ZADD', aside_index_key(), '0', index_entry(aside_index_place(name, position), v[TYPE], v[EXTRAS]))
    end
  else
    aside_room = aside_room - INDEX_ENTRY_COST
    redis.call('ZREMRANGEBYSCORE', aside_key(), position, position)
  end
  redis.call('ZADD', aside_key(), position, small_fields(id, v) .. '\n' .. v[PAYLOAD])
end

local function remove_aside(text)
  local id, v = unpack(record_aside(text))
  local position = position_at(id)
  for _, name in ipairs(indexes_aside(v)) do
    redis.call('ZREMRANGEBYLEX', aside_index_key(), '[' .. aside_index_place(name, position), '(' .. aside_index_place(name, position + 1))
  end
  redis.call('ZREMRANGEBYSCORE', aside_key(), position, position)
end
