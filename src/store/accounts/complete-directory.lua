#!lua flags=allow-oom
-- Enters those of the accounts that still exist and have no entry.
-- Input: entries of {digest, createdAt, text}. Result: {}.
--- @include accounts/lib/directory
for _, entry in ipairs(input.entries) do
  local exists = tonumber(redis.call('HGET', account_key(entry.digest), 'created_at')) == entry.createdAt
  if exists and redis.call('ZLEXCOUNT', directory_key(), entry_range(place_of(entry.digest, entry.createdAt))) == 0 then
    write_entry(entry.digest, entry.text)
  end
end
return '{}'
