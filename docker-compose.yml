# Settings come from .env; start from .env.example. More workers: docker compose up -d --scale worker=4
x-hooklane: &hooklane
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  environment:
    # These four replace what .env says, which is often meant for a Hooklane outside the containers.
    WEBHOOK_REDIS_URL: ${EXTERNAL_REDIS_URL:-redis://redis:6379}
    WEBHOOK_HOST: 0.0.0.0
    WEBHOOK_PORT: "9000"
    WEBHOOK_WORKER_PORT: "9001"
  depends_on:
    redis:
      condition: service_healthy
  # Longer than WEBHOOK_MAX_TIMEOUT and the 8 s for settling, so that attempts in flight can finish.
  stop_grace_period: 45s

services:
  redis:
    image: redis:7.2-alpine
    command:
      [
        redis-server,
        --appendonly,
        "yes",
        --appendfsync,
        always,
        --maxmemory,
        "${WEBHOOK_REDIS_MAXMEMORY:-0}",
        --maxmemory-policy,
        noeviction,
        --save,
        "",
      ]
    restart: unless-stopped
    volumes:
      - redis-data:/data
    healthcheck:
      # While Redis loads its data it answers LOADING, and redis-cli still exits with 0.
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      timeout: 2s
      retries: 5
      start_period: 5m

  api:
    <<: *hooklane
    command: [api]
    ports:
      - "9000:9000"
    healthcheck:
      test:
        [
          CMD,
          node,
          -e,
          "fetch('http://127.0.0.1:' + process.env.WEBHOOK_PORT + '/readyz').then((r) => process.exit(r.ok ? 0 : 1))",
        ]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *hooklane
    command: [worker]
    healthcheck:
      test:
        [
          CMD,
          node,
          -e,
          "fetch('http://127.0.0.1:' + process.env.WEBHOOK_WORKER_PORT + '/readyz').then((r) => process.exit(r.ok ? 0 : 1))",
        ]
      interval: 10s
      timeout: 5s
      start_period: 30s

volumes:
  redis-data:
