-- Adds an event (see EventRecord in records.ts) to the log at a position, given as text. Readers rely on the order of
-- the fields.
local log_stream = events_key()

local function write_event(position, serial, event, payload)
  local ms = string.sub(position, 1, -4)
  local id, traceparent, accounts = ms .. '-' .. string.sub(position, -3), event.traceparent or '', event.accounts or ''
  serial = string.format('%d', serial)
  if event.extras then
    redis.call('XADD', log_stream, id, 'serial', serial, 'type', event.type, 'time', ms, 'md5', event.md5,
      'traceparent', traceparent, 'accounts', accounts, 'payload', payload, 'extras', event.extras)
  else
    redis.call('XADD', log_stream, id, 'serial', serial, 'type', event.type, 'time', ms, 'md5', event.md5,
      'traceparent', traceparent, 'accounts', accounts, 'payload', payload)
  end
end
