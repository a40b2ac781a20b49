# Merged over deploy/collector/spanledger.yaml. Add your tracing backend's exporter and pipeline here.
receivers:
  otlp:
    protocols:
      grpc:
        endpoint: 0.0.0.0:4317
      http:
        endpoint: 0.0.0.0:4318

exporters:
  otlp_http/spanledger:
    headers:
      Authorization: Bearer ${file:/keys/collector}
