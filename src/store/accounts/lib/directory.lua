-- An entry of the directory is `<place> <text to search>`, a place being the time of creation and the digest.
local PLACE_LENGTH = 45

local function place_of(digest, created_at)
  return string.format('%013d', created_at) .. digest
end

-- '!' sorts right after the space.
local function entry_range(place)
  return '[' .. place, '(' .. place .. '!'
end

-- Enters an account that exists, or with no text takes it out.
local function write_entry(digest, text)
  local place = place_of(digest, redis.call('HGET', account_key(digest), 'created_at'))
  redis.call('ZREMRANGEBYLEX', directory_key(), entry_range(place))
  if text then redis.call('ZADD', directory_key(), 0, place .. ' ' .. text) end
end
