# The whole stack: docker compose up --build. See docs/deploy.md.
# Ports are published on this machine alone. Set the three passwords in .env before you open them to others.
services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: spanledger
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-spanledger}
    shm_size: 256mb
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # Over TCP, which the server does not listen on while the image first sets it up.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=spanledger]
      interval: 2s
      retries: 60

  # Makes the tables, the keys and Grafana's role, then ends.
  setup:
    build: .
    user: root
    entrypoint: [node, deploy/compose/setup.mjs, /keys]
    environment:
      DATABASE_URL: &database-url postgres://spanledger:${POSTGRES_PASSWORD:-spanledger}@postgres:5432/spanledger
      GRAFANA_DATABASE_PASSWORD: &grafana-database-password ${GRAFANA_DATABASE_PASSWORD:-spanledger-grafana}
      QUEUE_DIR: /queue
    volumes: ["keys:/keys", "collector:/queue"]
    healthcheck: { disable: true }
    depends_on:
      postgres: { condition: service_healthy }

  spanledger:
    build: .
    restart: unless-stopped
    stop_grace_period: 50s
    environment:
      DATABASE_URL: *database-url
    ports: ["127.0.0.1:8080:4318"]
    volumes: ["keys:/keys:ro"]
    depends_on: &after-setup
      setup: { condition: service_completed_successfully }

  collector:
    image: otel/opentelemetry-collector-contrib:0.165.0
    restart: unless-stopped
    command: [--config=/etc/otelcol/spanledger.yaml, --config=/etc/otelcol/collector.yaml]
    environment:
      SPANLEDGER_URL: http://spanledger:4318
      SPANLEDGER_QUEUE_DIR: /queue
    ports: ["127.0.0.1:4317:4317", "127.0.0.1:4318:4318"]
    volumes:
      - ./deploy/collector/spanledger.yaml:/etc/otelcol/spanledger.yaml:ro
      - ./deploy/compose/collector.yaml:/etc/otelcol/collector.yaml:ro
      - keys:/keys:ro
      - collector:/queue
    depends_on: *after-setup

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/compose/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/prometheus:/etc/prometheus/spanledger:ro
      - keys:/keys:ro
      - prometheus:/prometheus
    depends_on: *after-setup

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./deploy/alertmanager/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:-admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/spanledger/spend.json
      SPANLEDGER_POSTGRES_ADDRESS: postgres:5432
      SPANLEDGER_POSTGRES_DATABASE: spanledger
      SPANLEDGER_POSTGRES_SSLMODE: disable
      SPANLEDGER_POSTGRES_PASSWORD: *grafana-database-password
      SPANLEDGER_PROMETHEUS_URL: http://prometheus:9090
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/spanledger:ro
      - grafana:/var/lib/grafana
    depends_on: *after-setup

volumes:
  postgres:
  keys:
  collector:
  prometheus:
  alertmanager:
  grafana:
