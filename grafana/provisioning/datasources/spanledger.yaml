# Grafana fills in each variable from its own environment.
apiVersion: 1

datasources:
  - name: Spanledger Postgres
    uid: spanledger-postgres
    type: grafana-postgresql-datasource
    access: proxy
    url: $SPANLEDGER_POSTGRES_ADDRESS
    user: spanledger_grafana
    jsonData:
      database: $SPANLEDGER_POSTGRES_DATABASE
      sslmode: $SPANLEDGER_POSTGRES_SSLMODE
      postgresVersion: 1500
      maxOpenConns: 8
    secureJsonData:
      password: $SPANLEDGER_POSTGRES_PASSWORD

  - name: Spanledger Prometheus
    uid: spanledger-prometheus
    type: prometheus
    access: proxy
    url: $SPANLEDGER_PROMETHEUS_URL
    jsonData:
      # Prometheus's scrape interval.
      timeInterval: 30s
