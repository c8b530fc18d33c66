-- An event lies in the stream or, as one text scored by its position, in the sorted set `aside`: a stream can neither
-- change an entry nor keep one that is older than its start. Either way a record is {stream id, fields}, with the
-- fields in the order of write-event.lua.
local SERIAL, TYPE, MD5, TRACEPARENT, ACCOUNTS, PAYLOAD, EXTRAS = 2, 4, 8, 10, 12, 14, 16
local MAX_READ_BYTES = 2 * 1024 * 1024

local function stream_id_of(position)
  local digits = string.format('%04d', position)
  return string.sub(digits, 1, -4) .. '-' .. string.sub(digits, -3)
end

local function position_at(stream_id)
  local ms, counter = string.match(stream_id, '(%d+)-(%d+)')
  return ms * 1000 + counter
end

local function size_of(v)
  return #v[MD5] + #v[ACCOUNTS] + #v[PAYLOAD]
end

local function small_fields(id, v)
  return id .. '\n' .. v[SERIAL] .. '\n' .. v[TYPE] .. '\n' .. v[MD5] .. '\n' .. v[TRACEPARENT] .. '\n' .. v[ACCOUNTS]
    .. '\n' .. (v[EXTRAS] or '')
end

local ASIDE_PATTERN = '^' .. string.rep('([^\n]*)\n', 7) .. '()'

local function record_aside(text)
  local id, serial, event_type, md5, traceparent, accounts, extras, rest = string.match(text, ASIDE_PATTERN)
  return {id, {
    [SERIAL] = serial, [TYPE] = event_type, [MD5] = md5, [TRACEPARENT] = traceparent, [ACCOUNTS] = accounts,
    [EXTRAS] = extras ~= '' and extras or nil, [PAYLOAD] = string.sub(text, rest),
  }}
end

local function find_record(stream_id)
  local record = redis.call('XRANGE', events_key(), stream_id, stream_id)[1]
  if record then return record end
  local position = position_at(stream_id)
  local text = redis.call('ZRANGEBYSCORE', aside_key(), position, position)[1]
  return text and record_aside(text)
end

local function add_event(reply, id, v)
  reply[#reply + 1] = small_fields(id, v)
  reply[#reply + 1] = v[PAYLOAD]
end
