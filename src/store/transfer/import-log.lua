#!lua
-- Writes exported records of the log. Events that are there already are passed over.
-- Input: records (see LogRecord in transfer/records.ts; an event has its other fields in `event`). Result: {}.
--- @include log/lib/write-event
local last = tonumber(redis.call('HGET', meta_key(), 'last')) or 0

for _, record in ipairs(input.records) do
  if record.kind == 'event_type' then
    redis.call('HSET', event_types_key(), record.name, record.record)
    redis.call('HINCRBY', meta_key(), 'catalogue_version', 1)
  elseif record.kind ~= 'event' then
    local key = record.kind == 'recent' and recent_key(record.digest) or idempotency_key(record.digest)
    redis.call('SET', key, record.value, 'PXAT', record.expires_at)
  elseif tonumber(record.position) > last then
    write_event(record.position, record.serial, record.event, record.payload)
    last = tonumber(record.position)
  end
end
redis.call('HSET', meta_key(), 'last', string.format('%d', last))
return '{}'
