#!lua flags=no-writes
-- Reads a range of an account's index, or of its index for one own id, and perhaps of the broadcasts.
-- Input: accounts (JSON of the one user_id), extras? (JSON of the own id), broadcasts?, erasedThrough, after, through,
--   count, newestFirst?.
-- Result: the positions `indexed` and `last`, then entries in no order, among which are the range's first `count`.
--- @include log/lib/index-names
--- @include redis/lib/search
local meta = redis.call('HMGET', meta_key(), 'indexed', 'last', 'trimmed')
local indexed, trimmed = tonumber(meta[1]) or 0, tonumber(meta[3]) or 0
local reply = {meta[1] or '0', meta[2] or '0'}

local function read_list(name, after)
  local key = event_index_key(name)
  local from = search_list(key, after + 1, 0)
  local before = input.through >= indexed and redis.call('LLEN', key) or search_list(key, input.through + 1, from)
  if input.newestFirst then from = math.max(from, before - input.count) else before = math.min(before, from + input.count) end
  for _, entry in ipairs(from < before and redis.call('LRANGE', key, from, before - 1) or {}) do reply[#reply + 1] = entry end
end

local function read_aside(name, after, through)
  local command, from, to = 'ZRANGEBYLEX', '[' .. aside_index_place(name, after + 1), '(' .. aside_index_place(name, through + 1)
  if input.newestFirst then command, from, to = 'ZREVRANGEBYLEX', to, from end
  for _, member in ipairs(redis.call(command, aside_index_key(), from, to, 'LIMIT', 0, input.count)) do
    reply[#reply + 1] = string.sub(member, #name + 2)
  end
end

local function read(name, after)
  -- A list is trimmed later than the stream.
  read_list(name, math.max(after, trimmed))
  if after < trimmed then read_aside(name, after, math.min(input.through, trimmed, indexed)) end
end

local own = input.extras and own_id_index(input.accounts, input.extras) or account_indexes(input.accounts)[1]
read(own, math.max(input.after, input.erasedThrough))
if input.broadcasts then read(BROADCASTS, input.after) end
return reply
