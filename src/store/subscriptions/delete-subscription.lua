#!lua flags=allow-oom
-- Deletes a subscription with its lane and its attempts.
-- Input: id. Result: {}.
--- @include subscriptions/lib/delete-subscription
delete_subscription(input.id)
return finish({})
