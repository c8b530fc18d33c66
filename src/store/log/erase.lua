#!lua flags=allow-oom
-- Replaces the payloads of events, up to an amount of work.
-- Input: ids (stream ids), payload, md5, accounts? (JSON; events with another audience are left alone).
-- Result: {passed (how many of the ids it has dealt with), found}.
--- @include log/lib/set-aside
-- Redis's default for stream-node-max-bytes.
local NODE_BYTES = 4096

-- XDEL only marks an entry. Its bytes stay in memory and in snapshots until the whole node is empty, so all events
-- that may share its node are moved out too.
local function empty_node(command, id, far_end, bytes)
  while bytes < NODE_BYTES do
    local record = redis.call(command, events_key(), '(' .. id, far_end, 'COUNT', '1')[1]
    if not record then return end
    bytes = bytes + size_of(record[2])
    if bytes < NODE_BYTES then set_aside(record[1], record[2]) end
  end
end

local function erase(id, v)
  -- An event that has been trimmed can still be in the stream's first node.
  local bytes = v and size_of(v) or 0
  empty_node('XRANGE', id, '+', bytes)
  empty_node('XREVRANGE', id, '-', bytes)
  if not v then return end
  local others = string.gsub(v[EXTRAS] or '{}', '^{"isText":true,?', '{')
  v[EXTRAS] = others == '{}' and '{"erased":true}' or '{"erased":true,' .. string.sub(others, 2)
  aside_room, v[PAYLOAD], v[MD5] = aside_room - bytes, input.payload, input.md5
  set_aside(id, v)
end

local passed, found = 0, false
for _, id in ipairs(input.ids) do
  local record = find_record(id)
  local v = record and record[2]
  local is_spared = v and (string.find(v[EXTRAS] or '', '^{"erased"') or (input.accounts or v[ACCOUNTS]) ~= v[ACCOUNTS])
  if is_spared then aside_room = aside_room - size_of(v) else erase(record and record[1] or id, v) end
  passed, found = passed + 1, found or v ~= nil
  if aside_room <= 0 then break end
end
return cjson.encode({passed = passed, found = found})
