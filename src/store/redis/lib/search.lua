-- The first index from `low` on whose item starts with a number of at least `wanted`, in a list sorted by that number.
local function search_list(key, wanted, low)
  local high = redis.call('LLEN', key)
  local middle = low
  while low < high do
    if tonumber(string.match(redis.call('LINDEX', key, middle), '%d+')) < wanted then low = middle + 1 else high = middle end
    middle = math.floor((low + high) / 2)
  end
  return low
end
