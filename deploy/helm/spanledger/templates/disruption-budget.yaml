apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "spanledger.name" . }}
  labels: {{- include "spanledger.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "spanledger.selector" . | nindent 6 }}
