-- Reading records of the log, whose fields are in the order of write-event.lua.
local MAX_READ_BYTES = 2 * 1024 * 1024

local function size_of(v)
  return #v[12] + #v[14]
end

-- Adds a line-separated head to a reply, then the payload.
local function add_event(reply, id, v)
  reply[#reply + 1] = id .. '\n' .. v[2] .. '\n' .. v[4] .. '\n' .. v[8] .. '\n' .. v[10] .. '\n' .. v[12]
  reply[#reply + 1] = v[14]
end
