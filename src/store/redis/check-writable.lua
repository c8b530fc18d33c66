#!lua flags=allow-oom
-- Without the no-writes flag, Redis refuses this on a replica or when it cannot write to disk.
-- Input: none. Result: {}.
return '{}'
