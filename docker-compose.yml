# Docket on one machine, with Mailpit in place of a mail server. See docs/deploy.md.
name: docket

x-probe: &probe
  interval: 5s
  timeout: 5s
  retries: 30

# Docket's processes get every variable in .env. These have a default here, or may also come from the shell.
x-settings: &settings
  DOCKET_DATABASE_URL: ${DOCKET_DATABASE_URL:-postgres://docket:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/docket?sslmode=disable}
  DOCKET_SECRET_KEY: ${DOCKET_SECRET_KEY:?set it in .env, to the output of openssl rand -hex 32}
  DOCKET_ADMIN_TOKEN: ${DOCKET_ADMIN_TOKEN:?set it in .env, to the output of openssl rand -hex 32}
  DOCKET_PUBLIC_URL: ${DOCKET_PUBLIC_URL:-http://127.0.0.1:8080}
  DOCKET_SMTP_URL: ${DOCKET_SMTP_URL:-smtp://mailpit:1025?starttls=off}
  DOCKET_MAIL_FROM: ${DOCKET_MAIL_FROM:-docket@example.org}
  # Wherever the mail server is named, its limits can be too.
  DOCKET_MAIL_ALLOW: ${DOCKET_MAIL_ALLOW:-}
  DOCKET_MAIL_MODE: ${DOCKET_MAIL_MODE:-}
  DOCKET_OUTBOUND_ALLOW: ${DOCKET_OUTBOUND_ALLOW:-}
  DOCKET_TEMPORAL_ADDRESS: ${DOCKET_TEMPORAL_ADDRESS:-temporal:7233}
  DOCKET_TEMPORAL_NAMESPACE: ${DOCKET_TEMPORAL_NAMESPACE:-default}
  DOCKET_TEMPORAL_UI_URL: ${DOCKET_TEMPORAL_UI_URL:-http://127.0.0.1:8233}
  # A proxy cannot reach the other containers.
  NO_PROXY: temporal,postgres,mailpit,${NO_PROXY:-${no_proxy:-}}
  # These are fixed. The published port and the health check need the address, and the URL has the password.
  DOCKET_LISTEN: 0.0.0.0:8080
  DOCKET_DATA: /data
  POSTGRES_PASSWORD: ""

x-docket: &docket
  build:
    context: .
    args: [TAGS=noengine, HTTP_PROXY, HTTPS_PROXY, NO_PROXY, http_proxy, https_proxy, no_proxy]
  env_file: [{path: .env, required: false}]
  environment: *settings
  # For the files that settings name, as in DOCKET_CONFIG=config/docket.yaml.
  volumes: ["./config:/config:ro"]

x-temporal-tools: &temporal-tools
  image: temporalio/admin-tools:1.30.1
  volumes: ["./deploy/temporal:/etc/docket:ro"]
  healthcheck: {disable: true}

x-role: &role
  <<: *docket
  restart: unless-stopped
  # A send in flight may take two minutes.
  stop_grace_period: 150s
  depends_on:
    migrate: {condition: service_completed_successfully}
    temporal-namespace: {condition: service_completed_successfully}
    mailpit: {condition: service_healthy}
  healthcheck:
    <<: *probe
    test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:8080/readyz"]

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

  temporal-schema:
    <<: *temporal-tools
    command: [sh, /etc/docket/schema.sh]
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: "5432"
      SQL_USER: docket
      SQL_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    depends_on:
      postgres: {condition: service_healthy}

  # Temporal upgrades one minor version at a time, so a release of Docket raises this by one at most.
  temporal:
    image: temporalio/server:1.30.1
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: docket
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?set it in .env}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/docket/dynamic.yml
    volumes: ["./deploy/temporal:/etc/docket:ro"]
    depends_on:
      temporal-schema: {condition: service_completed_successfully}
    healthcheck:
      <<: *probe
      test: [CMD, nc, -z, 127.0.0.1, "7233"]

  temporal-namespace:
    <<: *temporal-tools
    command: [sh, /etc/docket/namespace.sh]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: ${DOCKET_TEMPORAL_NAMESPACE:-default}
      NO_PROXY: temporal
    depends_on:
      temporal: {condition: service_healthy}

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
