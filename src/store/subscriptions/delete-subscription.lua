#!lua flags=allow-oom
-- Deletes a subscription with its lane and its attempts.
-- Input: id, notify?. Result: {}.
--- @include accounts/lib/notices
--- @include subscriptions/lib/delete-subscription
if input.notify then notify('deleted', input.id) end
delete_subscription(input.id)
return finish({})
