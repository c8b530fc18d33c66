# Adds PostgreSQL as the archive. Set POSTGRES_PASSWORD in .env, then:
#   docker compose -f docker-compose.yml -f docker-compose.postgres.yml up -d
x-archive: &archive
  environment:
    WEBHOOK_ARCHIVE_URL: postgres://hooklane@postgres:5432/hooklane
    # Apart from the URL, so that no character of it needs escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
  depends_on:
    # Hooklane starts and accepts events while its archive is down.
    postgres:
      condition: service_started

services:
  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: hooklane
      POSTGRES_DB: hooklane
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres-data:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, hooklane]
      interval: 5s
      timeout: 3s
      start_period: 5m

  api: *archive
  worker: *archive

volumes:
  postgres-data:
