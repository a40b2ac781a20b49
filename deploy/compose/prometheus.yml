global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - spanledger/recording-rules.yml
  - spanledger/alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: spanledger
    authorization:
      credentials_file: /keys/prometheus
    static_configs:
      - targets: ["spanledger:4318"]
