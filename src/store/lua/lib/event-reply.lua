-- Builds a reply of events: for each a line-separated head, then the payload.
local MAX_REPLY_BYTES = 2 * 1024 * 1024
local reply, reply_bytes = {}, 0

local function add_event(record)
  local v = record[2]
  reply[#reply + 1] = record[1] .. '\n' .. v[2] .. '\n' .. v[4] .. '\n' .. v[8] .. '\n' .. v[10] .. '\n' .. v[12]
  reply[#reply + 1] = v[14]
  reply_bytes = reply_bytes + #v[12] + #v[14]
end
