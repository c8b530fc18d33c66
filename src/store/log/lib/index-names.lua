-- An index is a list of `<position>\n<type>[\n<extras>]` in log order. There is one for the broadcasts, one for each
-- account that events are addressed to, and one for each own id of an account. A list loses its start with the
-- stream, so events that lie aside are also in the sorted set `aside-index`, as `<name>:<entry>`.
local BROADCASTS = 'all'

-- The indexes of the accounts in an audience. They are named by each user_id's JSON, which is never decoded: cjson
-- refuses some strings that JavaScript has.
local function account_indexes(accounts)
  if not string.find(accounts, '","', 1, true) then return {redis.sha1hex(accounts)} end
  local names = {}
  for name in string.gmatch(string.gsub(accounts, '\\.', {['\\"'] = '\1'}), '"[^"]*"') do
    names[#names + 1] = redis.sha1hex('[' .. string.gsub(name, '\1', '\\"') .. ']')
  end
  return names
end

local function own_id_index(accounts, extras)
  local own_id = string.match(extras, '[{,]("ownId":".*)')
  return own_id and redis.sha1hex(accounts .. own_id)
end

local function indexes_of(accounts, extras)
  local names = accounts == '' and {BROADCASTS} or account_indexes(accounts)
  names[#names + 1] = extras and own_id_index(accounts, extras)
  return names
end

local function index_entry(position, event_type, extras)
  return extras and position .. '\n' .. event_type .. '\n' .. extras or position .. '\n' .. event_type
end

local function aside_index_place(name, position)
  return string.format('%s:%016d', name, position)
end
