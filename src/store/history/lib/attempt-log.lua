-- A subscription's attempts are a list in order of time. A record's sequence is its index plus `attempts_trimmed`.
-- A prompt attempt, made within a second of its event, is found by that time and needs no index. The others are in
-- `late-attempts`, one member for each run of records whose events share a bucket of 100 ms:
--   <bucket>:<sequence of the last>:<count>:<lowest>:<highest offset of a position in the bucket>
-- attempt-finder.ts reads both. The shard's `attempt-logs` has each log by the time of its oldest record, and
-- `attempt-bytes` an estimate of the size of the larger ones.
--- @include lanes/lib/lane
local EARLIEST_PROMPT_MS, LATEST_PROMPT_MS = -200, 1000
-- Reports smaller than this are only sampled for the estimate, one record in so many.
local COUNTED_REPORT_BYTES, SAMPLED_RECORDS = 512, 32

-- Nothing for a prompt attempt. Test events have no position, and share bucket 0.
local function late_bucket_of(record)
  local time, bucket, offset = string.match(record, '^%[(%d+),"evt_(%d+)(%d%d%d%d%d)')
  if not time then return '0', 0 end
  local delay = time - bucket * 100
  if delay < EARLIEST_PROMPT_MS or delay > LATEST_PROMPT_MS then return bucket, tonumber(offset) end
end

local function attempts_trimmed(id)
  return tonumber(redis.call('HGET', subscription_key(id), 'attempts_trimmed')) or 0
end

-- Indexes up to 1,000 records, which lie in the list from the given index on. Returns their bytes.
local function index_attempts(id, records, index)
  local runs, run, bytes = nil, nil, 0
  for i = 1, #records do
    local record = records[i]
    bytes = bytes + #record
    -- A backlog's records mostly go on with the run, which is seen at the place where ids have their bucket.
    if run and string.sub(record, 21, 31) == run.bucket then
      local offset = string.sub(record, 32, 36) + 0
      run.last, run.low, run.high = i, math.min(run.low, offset), math.max(run.high, offset)
    else
      local bucket, offset = late_bucket_of(record)
      run = bucket and {bucket = bucket, first = i, last = i, low = offset, high = offset}
      if run then
        runs = runs or {}
        runs[#runs + 1] = run
      end
    end
  end
  if not runs then return bytes end
  local before_first, members = attempts_trimmed(id) + index - 1, {}
  for i, each in ipairs(runs) do
    members[2 * i - 1] = '0'
    members[2 * i] = string.format('%s:%012d:%d:%d:%d', each.bucket, before_first + each.last, each.last - each.first + 1,
      each.low, each.high)
  end
  redis.call('ZADD', late_attempts_key(id), unpack(members))
  return bytes
end

local function note_oldest_attempt(id, record)
  redis.call('ZADD', attempt_logs_key(), string.match(record, '%d+'), id)
end

local function log_attempts(id, records)
  -- unpack() has room for a few thousand values.
  if #records > 1000 then
    for first = 1, #records, 1000 do log_attempts(id, {unpack(records, first, math.min(first + 999, #records))}) end
    return
  end
  local length = redis.call('RPUSH', attempts_key(id), unpack(records))
  if length == #records then note_oldest_attempt(id, records[1]) end
  local bytes = index_attempts(id, records, length - #records)
  if bytes >= COUNTED_REPORT_BYTES then
    redis.call('ZINCRBY', attempt_bytes_key(), bytes, id)
  elseif length % SAMPLED_RECORDS < #records then
    redis.call('ZINCRBY', attempt_bytes_key(), math.floor(bytes / #records * SAMPLED_RECORDS), id)
  end
end

-- Takes a log that is gone out of the shard's indexes.
local function forget_attempts(id)
  redis.call('ZREM', attempt_logs_key(), id)
  redis.call('ZREM', attempt_bytes_key(), id)
end

local function unindex_attempts(id, count, trimmed)
  local seen = {}
  for _, record in ipairs(redis.call('LRANGE', attempts_key(id), 0, count - 1)) do
    local bucket = late_bucket_of(record)
    if bucket and not seen[bucket] then
      seen[bucket] = true
      redis.call('ZREMRANGEBYLEX', late_attempts_key(id), '[' .. bucket .. ':', string.format('(%s:%012d', bucket, trimmed))
    end
  end
end

-- Removes the oldest records, of which there should be no more than a few thousand.
local function drop_attempts(id, count)
  local key = attempts_key(id)
  local length = redis.call('LLEN', key)
  count = math.min(count, length)
  local trimmed = count > 0 and redis.call('HINCRBY', subscription_key(id), 'attempts_trimmed', count)
  if count == length then
    redis.call('UNLINK', key, late_attempts_key(id))
    return forget_attempts(id)
  end
  if trimmed then
    if redis.call('EXISTS', late_attempts_key(id)) == 1 then unindex_attempts(id, count, trimmed) end
    redis.call('LTRIM', key, count, '-1')
    local bytes = redis.call('ZSCORE', attempt_bytes_key(), id)
    if bytes then redis.call('ZADD', attempt_bytes_key(), math.floor(bytes * (length - count) / length), id) end
  end
  note_oldest_attempt(id, redis.call('LINDEX', key, '0'))
end
