--- @include lanes/lib/lane

-- The oldest position that an active lane is owed, or nil. The index lags for lanes that are being served, so its
-- head is checked. If the checks run out, the answer is too old rather than too new.
local function oldest_owed()
  for _ = 1, 50 do
    local head = redis.call('ZRANGE', owed_key(), 0, 0, 'WITHSCORES')
    if not head[1] or oldest_position(head[1]) == tonumber(head[2]) then break end
    index_oldest(read_lane(head[1]))
  end
  return first_score(owed_key())
end
