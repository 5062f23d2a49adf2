# Docket on one machine, with Mailpit in place of a mail server. See docs/deploy.md.
name: docket

x-probe: &probe
  interval: 5s
  timeout: 5s
  retries: 30

x-settings: &settings
  DOCKET_DATABASE_URL: postgres://docket:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/docket?sslmode=disable
  DOCKET_SECRET_KEY: ${DOCKET_SECRET_KEY:?set it in .env, to the output of openssl rand -hex 32}
  DOCKET_ADMIN_TOKEN: ${DOCKET_ADMIN_TOKEN:?set it in .env, to the output of openssl rand -hex 32}
  DOCKET_PUBLIC_URL: ${DOCKET_PUBLIC_URL:-http://127.0.0.1:8080}
  DOCKET_SMTP_URL: ${DOCKET_SMTP_URL:-smtp://mailpit:1025?starttls=off}
  DOCKET_MAIL_FROM: ${DOCKET_MAIL_FROM:-docket@example.org}
  DOCKET_OUTBOUND_ALLOW: ${DOCKET_OUTBOUND_ALLOW:-}
  DOCKET_TEMPORAL_ADDRESS: temporal:7233
  DOCKET_TEMPORAL_UI_URL: http://127.0.0.1:8233

x-docket: &docket
  build:
    context: .
    args:
      TAGS: noengine
  environment: *settings

x-role: &role
  <<: *docket
  restart: unless-stopped
  # A send in flight may take two minutes.
  stop_grace_period: 150s
  depends_on:
    migrate: {condition: service_completed_successfully}
    temporal: {condition: service_healthy}
    mailpit: {condition: service_healthy}
  healthcheck:
    <<: *probe
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/readyz"]

services:
  postgres:
    image: postgres:17.6-alpine
    restart: unless-stopped
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: docket
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *probe
      # Over TCP, since the image's first start runs a passing server on the socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, docket]

  temporal:
    image: temporalio/auto-setup:1.29.1
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: docket
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?set it in .env}
      SKIP_ADD_CUSTOM_SEARCH_ATTRIBUTES: "true"
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *probe
      test: [CMD, temporal, operator, namespace, describe, --namespace, default, --address, "temporal:7233"]

  temporal-web:
    image: temporalio/ui:2.48.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports: ["127.0.0.1:8233:8080"]
    depends_on:
      temporal: {condition: service_healthy}
    healthcheck:
      <<: *probe
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/"]

  mailpit:
    image: axllent/mailpit:v1.31.4
    restart: unless-stopped
    ports: ["127.0.0.1:8025:8025"]
    healthcheck:
      <<: *probe
      test: [CMD, /mailpit, readyz]

  migrate:
    <<: *docket
    command: [migrate]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck: {disable: true}

  api:
    <<: *role
    command: [api]
    ports: ["127.0.0.1:8080:8080"]

  worker:
    <<: *role
    command: [worker]
    deploy: {replicas: 2}

volumes:
  postgres:
