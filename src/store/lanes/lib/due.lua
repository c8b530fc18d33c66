--- @include lanes/lib/lane

-- Asks for a job when the next lane is due, and for each kind of lane not before the given time.
local function note_next_due(prompt_from, slow_from)
  local prompt, slow = first_score(due_key()), first_score(due_slow_key())
  if prompt then note_due(math.max(prompt, prompt_from)) end
  if slow then note_due(math.max(slow, slow_from)) end
end
