-- Events are indexed in log order, through the position `indexed` in the meta hash. Those after `plain_after` there
-- are also known to be small, so that many can be read with no script.
--- @include log/lib/index-names
local MAX_PLAIN_BYTES = 4096
local index_room, new_indexes, last_large = 2000, {}, nil

local function add_to_index(name, position, entry)
  if redis.call('RPUSH', event_index_key(name), entry) > 1 then return end
  new_indexes[#new_indexes + 1] = position
  new_indexes[#new_indexes + 1] = name
end

local function index_event(position, event_type, accounts, extras, payload)
  local entry, names = index_entry(position, event_type, extras), indexes_of(accounts, extras)
  for i = 1, #names do add_to_index(names[i], position, entry) end
  index_room = index_room - #names
  if #accounts + #payload > MAX_PLAIN_BYTES then last_large = position end
end

local function finish_indexing()
  for first = 1, #new_indexes, 1000 do
    redis.call('ZADD', event_indexes_key(), unpack(new_indexes, first, math.min(first + 999, #new_indexes)))
  end
  if last_large then redis.call('HSET', meta_key(), 'plain_after', last_large) end
end
