{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "spanledger.name" . }}
  labels:
    {{- include "spanledger.labels" . | nindent 4 }}
    {{- with .Values.serviceMonitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  # The alert rules look for job="spanledger", whatever the release is called.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {{- include "spanledger.selector" . | nindent 6 }}
  endpoints:
    - port: http
      path: /metrics
      scheme: {{ include "spanledger.scheme" . }}
      interval: {{ .Values.serviceMonitor.interval }}
      authorization:
        credentials: { name: {{ .Values.existingSecret | quote }}, key: {{ .Values.serviceMonitor.secretKey | quote }} }
      {{- with .Values.serviceMonitor.tlsConfig }}
      tlsConfig: {{ toJson . }}
      {{- end }}
      # The Operator labels a target with a service and an endpoint of its own, which would pass for a call's owners.
      honorLabels: true
      relabelings:
        - { action: labeldrop, regex: service|endpoint|container }
{{- end }}
