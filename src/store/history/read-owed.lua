#!lua flags=no-writes
-- Reads which events of a range some lanes are owed, up to an amount of work. A lane with more than `most` of them in
-- one place ends the range early.
-- Input: ids, after, through, most. Result: {entries, through, passed (how many of the lanes it has read)}.
--- @include lanes/lib/lane
--- @include redis/lib/search
local after, through, most = input.after, input.through, input.most
local entries, passed, work = {}, 0, 0

local function add(some, is_in_order)
  if is_in_order and #some == most then through = math.min(through, position_of(some[most])) end
  for _, entry in ipairs(some) do
    local position = position_of(entry)
    if position > after and position <= through and not is_hole(entry) then entries[#entries + 1] = entry end
  end
  work = work + #some
end

local function read_owed(id)
  local from = search_list(pending_key(id), after + 1, 0)
  local before = math.min(search_list(pending_key(id), through + 1, from), from + most)
  if from < before then add(redis.call('LRANGE', pending_key(id), from, before - 1), true) end
  for _, key in ipairs({requeued_key(id), retrying_key(id)}) do
    add(redis.call('ZRANGEBYSCORE', key, after + 1, through, 'LIMIT', 0, most), true)
  end
  add(loose_entries(id), false)
end

for _, id in ipairs(input.ids) do
  local lane = peek_lane(id)
  if lane and lane.active then read_owed(id) end
  passed, work = passed + 1, work + 20
  if work >= 4000 then break end
end
return cjson.encode({entries = entries, through = string.format('%d', through), passed = passed})
