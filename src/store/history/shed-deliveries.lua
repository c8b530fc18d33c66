#!lua flags=allow-oom
-- Gives up a bounded number of a lane's deliveries that are past retention, and tells its account.
-- Input: id, through (the last position that is past retention). Result: {done, count}.
--- @include accounts/lib/notices
--- @include history/lib/expire
local id = input.id
local count = read_lane(id) and expire_waiting(id, input.through) or 0
if count > 0 then
  count_expired(id, count)
  notify('expired', id, {count = count})
  reindex(id)
end
return finish({done = budget > 0, count = count})
