#!lua flags=allow-oom
-- Asks for a job when lanes are waiting and none is promised, or the promised one is overdue.
-- Input: none. Result: {wake?}.
--- @include due
note_next_due(now, now)
return finish({})
