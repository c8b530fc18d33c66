#!lua flags=allow-oom
-- Creates the store's meta hash unless there is one.
-- Input: format, id, shards, fingerprintKey (sealed), keyField. Result: {fields}, the hash as it stands.
if redis.call('HEXISTS', meta_key(), 'format') == 0 then
  redis.call('HSET', meta_key(), 'format', input.format, 'id', input.id, 'shards', input.shards,
    'fingerprint_key', input.fingerprintKey, input.keyField, input.now)
end
return cjson.encode({fields = redis.call('HGETALL', meta_key())})
