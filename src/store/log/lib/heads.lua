-- A head is what routing needs of an event: its position, type, audience, payload bytes and extras, each on a line.
-- An append leaves the heads of its events in a stream of their own for a moment, as one record. That spares the log
-- a reading of every payload by every shard. Where a record is missing, the log itself is read.
local HEADS_KEPT_MS, FEWEST_HEADS, MAX_HEADS_BYTES = 10000, 4, 256 * 1024

local function head_of(position, event_type, accounts, payload, extras)
  return string.format('%s\n%s\n%s\n%d\n%s', position, event_type, accounts, #payload, extras or '')
end

-- `after` is the position before the first of them, which shows a reader that nothing is missing.
local function keep_heads(heads, after, last)
  local text, ms = table.concat(heads, '\n'), math.floor(last / 1000)
  if #heads < FEWEST_HEADS or #text > MAX_HEADS_BYTES then return end
  redis.call('XADD', heads_key(), 'MINID', ms - HEADS_KEPT_MS, string.format('%d-%d', ms, last % 1000),
    'after', string.format('%d', after), 'heads', text)
  redis.call('PEXPIRE', heads_key(), HEADS_KEPT_MS)
end
