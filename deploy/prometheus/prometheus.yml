# For a Prometheus on the same machine as Spanledger and Alertmanager. To add Spanledger to a Prometheus that you
# run already, copy the job and the two rule files.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - recording-rules.yml
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # SpanledgerReceiverDown looks for this name.
  - job_name: spanledger
    # Kubernetes discovery gives targets a "service" label of its own, which must not replace the ledger's.
    honor_labels: true
    # Where keys are required, with one from "spanledger keys create --role auditor":
    # authorization:
    #   credentials_file: /etc/prometheus/spanledger.key
    static_configs:
      # List every replica.
      - targets: ["127.0.0.1:4318"]
