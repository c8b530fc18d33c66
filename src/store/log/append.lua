#!lua
-- Appends groups of events to the log, each group whole or not at all.
-- Input: deadline?, windowMs, keyMs, groups of {catalogueVersion?, events}. An event is an EventRecord (see records.ts) with
--   key?, request? and content?; the payloads follow as further arguments, in order.
-- Result: for each group {positions} (negative for a duplicate), {conflict = index} or {staleCatalogue},
--   and then true if events are left to be indexed.
--   `request` is the digest that a repeat of the key must have, and `content` is what the md5 window compares.
--   After the deadline (ms) nothing is written, and the result is {clock}.
--- @include log/lib/heads
--- @include log/lib/index-event
--- @include log/lib/write-event
local meta = redis.call('HMGET', meta_key(), 'last', 'serial', 'catalogue_version', 'indexed')
local last, serial, catalogue_version = tonumber(meta[1]) or 0, tonumber(meta[2]) or 0, tonumber(meta[3]) or 0
local clock = redis.call('TIME')
local earliest = (clock[1] * 1000 + math.floor(clock[2] / 1000)) * 1000
if input.deadline and earliest / 1000 > input.deadline then return cjson.encode({clock = earliest / 1000}) end

local function first_conflict(events)
  local contents = {}
  for i, event in ipairs(events) do
    if event.key then
      local stored = contents[event.key] or redis.call('GET', idempotency_key(event.key))
      if stored and string.sub(stored, 1, #event.request) ~= event.request then return i - 1 end
      contents[event.key] = event.request
    end
  end
end

local function earlier_position(event)
  if event.key then
    local stored = redis.call('GET', idempotency_key(event.key))
    return stored and string.sub(stored, #event.request + 2)
  end
  return input.windowMs > 0 and redis.call('GET', recent_key(event.content))
end

local last_before, heads = last, #ARGV > FEWEST_HEADS and {}
local position, indexed = meta[1] or '0', meta[4] or '0'
local is_indexing = indexed == position

local function append(event, payload)
  last, serial = math.max(last + 1, earliest), serial + 1
  position = string.format('%d', last)
  local accounts = event.accounts or ''
  write_event(position, serial, event, payload)
  if heads then heads[#heads + 1] = head_of(position, event.type, accounts, payload, event.extras) end
  -- An account takes at least four characters.
  is_indexing = is_indexing and #accounts / 4 < index_room
  if is_indexing then
    index_event(position, event.type, accounts, event.extras, payload)
    indexed = position
  end
  if event.key then redis.call('SET', idempotency_key(event.key), event.request .. ' ' .. position, 'PX', input.keyMs) end
  if input.windowMs > 0 then redis.call('SET', recent_key(event.content), position, 'PX', input.windowMs) end
  return position
end

local results, offset = {}, 1
for g, group in ipairs(input.groups) do
  local conflict = first_conflict(group.events)
  if group.catalogueVersion and group.catalogueVersion ~= catalogue_version then
    results[g] = {staleCatalogue = true}
  elseif conflict then
    results[g] = {conflict = conflict}
  else
    local positions = {}
    for i, event in ipairs(group.events) do
      local earlier = earlier_position(event)
      positions[i] = earlier and '-' .. earlier or append(event, ARGV[offset + i])
    end
    results[g] = {positions = positions}
  end
  offset = offset + #group.events
end
if heads then keep_heads(heads, last_before, last) end
finish_indexing()
if not is_indexing then results[#results + 1] = true end

-- Written even when nothing was appended, so that a WAIT after a duplicate covers the first event too.
redis.call('HSET', meta_key(), 'last', position, 'serial', string.format('%d', serial), 'indexed', indexed)
redis.pcall('PUBLISH', LOG_CHANNEL, position)
return cjson.encode(results)
