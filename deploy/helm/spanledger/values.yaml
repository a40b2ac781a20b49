image:
  # Build the image from the project's Dockerfile, and push it to your own registry.
  repository: spanledger
  # By default, the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

replicas: 2

# A Secret that you make. It must hold DATABASE_URL, and every variable that `config` names. Each of its entries
# becomes an environment variable. After changing it, run "kubectl rollout restart".
existingSecret: spanledger

# The configuration file. It is stored in a ConfigMap, so write each secret as ${NAME}.
config:
  log_format: json
  access:
    keys:
      - { name: console, role: platform, secret: "${PLATFORM_KEY}" }
      - { name: apps, role: ingest, secret: "${INGEST_KEY}" }
      - { name: prometheus, role: auditor, secret: "${PROMETHEUS_KEY}" }

# With config.retention.calls_days, a ReadWriteMany claim for the archive files, which all replicas share.
archiveClaim: ""

resources:
  requests: { cpu: 250m, memory: 384Mi }
  limits: { memory: 768Mi }

service:
  type: ClusterIP
  annotations: {}

podAnnotations: {}
nodeSelector: {}
tolerations: []
extraVolumes: []
extraVolumeMounts: []

# These two need the Prometheus Operator. Give them the labels that your Prometheus selects by.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
  # The entry of the Secret that holds an auditor key.
  secretKey: PROMETHEUS_KEY
  # With config.tls, how Prometheus verifies the certificate.
  tlsConfig: {}
prometheusRule:
  enabled: false
  labels: {}
  # Where your team reads the runbook. Each alert links to its section there.
  runbookUrl: ""

# One ConfigMap for each dashboard, with the label that Grafana's sidecar looks for.
dashboards:
  enabled: false
  labels: { grafana_dashboard: "1" }
  annotations: {}
