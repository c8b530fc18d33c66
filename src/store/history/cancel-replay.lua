#!lua flags=allow-oom
-- Stops a running replay. What it has queued stays in the lane.
-- Input: id, replayId. Result: {replay?}.
--- @include history/lib/replay
local replay = read_replay(input.id, input.replayId)
if replay and replay.status == 'running' then
  replay.status = 'cancelled'
  write_replay(input.id, replay)
end
return finish({replay = replay})
