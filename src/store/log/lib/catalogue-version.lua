-- Taken from the clock, so that after a failover a version that was lost is not given to another catalogue.
local function next_catalogue_version()
  local version = tonumber(redis.call('HGET', meta_key(), 'catalogue_version')) or 0
  redis.call('HSET', meta_key(), 'catalogue_version', math.max(version + 1, input.now))
end
