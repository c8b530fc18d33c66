-- Reading records of the log, whose fields are in the order of write-event.lua.
local SERIAL, TYPE, MD5, TRACEPARENT, ACCOUNTS, PAYLOAD = 2, 4, 8, 10, 12, 14
local MAX_READ_BYTES = 2 * 1024 * 1024

local function size_of(v)
  return #v[ACCOUNTS] + #v[PAYLOAD]
end

-- Adds a line-separated head to a reply, then the payload.
local function add_event(reply, id, v)
  reply[#reply + 1] = id .. '\n' .. v[SERIAL] .. '\n' .. v[TYPE] .. '\n' .. v[MD5] .. '\n' .. v[TRACEPARENT]
    .. '\n' .. v[ACCOUNTS]
  reply[#reply + 1] = v[PAYLOAD]
end
