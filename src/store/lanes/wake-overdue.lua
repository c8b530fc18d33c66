#!lua flags=allow-oom
-- Asks for a job when lanes are waiting and none is promised, or the promised one is overdue.
-- Input: none. Result: {wake?}.
--- @include lanes/lib/due
note_next_due(now, now)
return finish({})
