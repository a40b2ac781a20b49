{{- if .Values.dashboards.enabled }}
{{- $files := .Files.Glob "files/dashboards/*.json" }}
{{- if not $files }}
{{- fail "The chart lacks its dashboards. Use the one that \"spanledger export-config\" writes." }}
{{- end }}
{{- range $path, $_ := $files }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "spanledger.name" $ }}-dashboard-{{ base $path | trimSuffix ".json" }}
  labels:
    {{- include "spanledger.labels" $ | nindent 4 }}
    {{- with $.Values.dashboards.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  annotations: {{ toJson $.Values.dashboards.annotations }}
data:
  spanledger-{{ base $path }}: {{ $.Files.Get $path | quote }}
{{- end }}
{{- end }}
