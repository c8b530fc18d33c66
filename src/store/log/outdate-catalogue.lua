#!lua flags=allow-oom
-- Gives the catalogue a new version.
-- Input: nothing. Result: {}.
--- @include log/lib/catalogue-version
next_catalogue_version()
return '{}'
