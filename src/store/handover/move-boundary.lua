#!lua flags=allow-oom
-- Records that an archive has the events up to a position. The boundary never moves back.
-- Input: id (of the archive, which becomes the store's if it has none), through. Result: {id}, the store's archive.
redis.call('HSETNX', meta_key(), 'archive', input.id)
local id, boundary = unpack(redis.call('HMGET', meta_key(), 'archive', 'archived'))
if id == input.id and tonumber(input.through) > (tonumber(boundary) or 0) then
  redis.call('HSET', meta_key(), 'archived', input.through)
end
return cjson.encode({id = id})
