apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "spanledger.name" . }}
  labels: {{- include "spanledger.labels" . | nindent 4 }}
data:
  spanledger.yaml: |
    {{- include "spanledger.config" . | nindent 4 }}
