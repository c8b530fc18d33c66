groups:
  - name: hooklane
    rules:
      - alert: HooklaneRedisDown
        expr: min(hooklane_redis_up) == 0
        for: 1m
        labels: { severity: page }
        annotations:
          summary: Redis does not answer, so triggers get 503.
      - alert: HooklaneNoWorkers
        expr: max(hooklane_workers) == 0
        for: 1m
        labels: { severity: page }
        annotations:
          summary: No worker is connected, so nothing is delivered.
      - alert: HooklaneRefusingTriggers
        expr: sum(rate(hooklane_http_responses_total{operation=~"trigger.*", status=~"5.."}[5m])) > 0
        for: 5m
        labels: { severity: page }
        annotations:
          summary: Producers are being refused.
      - alert: HooklaneRedisFilling
        expr: max(hooklane_redis_used_bytes / (hooklane_redis_max_bytes > 0)) > 0.75
        for: 10m
        labels: { severity: ticket }
        annotations:
          summary: Triggers are refused from 85% of maxmemory. Add memory, add an archive or shorten the retention.
      - alert: HooklaneArchiveDown
        expr: min(hooklane_archive_up) == 0
        for: 5m
        labels: { severity: page }
        annotations:
          summary: The archive is down or full. Redis is filling, and old history cannot be read. The admin status says why.
      - alert: HooklaneArchiveBehind
        expr: max(hooklane_archive_lag_seconds) > 900
        for: 10m
        labels: { severity: ticket }
        annotations:
          summary: History comes in faster than the archive takes it, and stays in Redis.
      - alert: HooklaneFanoutBehind
        expr: min_over_time(max(hooklane_unrouted_events)[5m:]) > 1000
        labels: { severity: ticket }
        annotations:
          summary: Events come in faster than workers route them.
      - alert: HooklaneOldDelivery
        expr: max(hooklane_oldest_waiting_seconds) > 4 * 86400
        labels: { severity: ticket }
        annotations:
          summary: A subscription has been behind for longer than the retry schedule. The admin status says which.
      - alert: HooklaneMostAttemptsFail
        expr: >
          sum(rate(hooklane_attempts_total{outcome!="delivered"}[10m]))
          / sum(rate(hooklane_attempts_total[10m])) > 0.5
        for: 15m
        labels: { severity: ticket }
        annotations:
          summary: Most attempts fail. Check the workers' network and the failing subscriptions.
