-- Adds an event to the log at a position, given as text. Readers rely on the order of the fields.
local function write_event(position, serial, event, payload)
  local ms = string.sub(position, 1, -4)
  redis.call('XADD', events_key(), ms .. '-' .. string.sub(position, -3), 'serial', string.format('%d', serial), 'type', event.type,
    'time', ms, 'md5', event.md5, 'traceparent', event.traceparent or '', 'accounts', event.accounts or '', 'payload', payload)
end
