#!lua flags=no-writes
-- Lists a lane's deliveries by position.
-- Input: id, status?, after (a position), count. Result: {found of {entry, status, tries, nextAttemptAt?}}.
--- @include lanes/lib/deliveries
local id, after, count = input.id, tonumber(input.after), input.count
local lane = peek_lane(id)
local candidates = {}

local function wanted(status) return lane and (input.status or status) == status end

local function add(entry, status)
  candidates[#candidates + 1] = {position = position_of(entry), entry = entry, status = status}
end

local function add_sorted(key, status)
  for _, entry in ipairs(redis.call('ZRANGEBYSCORE', key, after + 1, '+inf', 'LIMIT', 0, count)) do add(entry, status) end
end

if wanted('pending') then
  local index, listed = search_list(pending_key(id), after + 1, 0), 0
  repeat
    local entries = redis.call('LRANGE', pending_key(id), index, index + count - 1)
    for _, entry in ipairs(entries) do
      if not is_hole(entry) then
        add(entry, 'pending')
        listed = listed + 1
      end
    end
    index = index + count
  until listed >= count or #entries < count
  for _, entry in ipairs(loose_entries(id)) do
    if position_of(entry) > after and not redis.call('ZSCORE', retrying_key(id), entry) then add(entry, 'pending') end
  end
  add_sorted(requeued_key(id), 'pending')
end
if wanted('retrying') then add_sorted(retrying_key(id), 'retrying') end
if wanted('failed') then add_sorted(failed_key(id), 'failed') end

table.sort(candidates, function(a, b) return a.position < b.position end)
local found = {}
for i = 1, math.min(count, #candidates) do found[i] = describe_delivery(lane, candidates[i].entry, candidates[i].status) end
return finish({found = found})
