{{- if .Values.prometheusRule.enabled }}
{{- $groups := list }}
{{- range $file := list "recording-rules.yml" "alerts.yml" }}
{{- $text := $.Files.Get (print "files/prometheus/" $file) | required "The chart lacks its rules. Use the one that \"spanledger export-config\" writes." }}
{{- with $.Values.prometheusRule.runbookUrl }}
{{- $text = regexReplaceAllLiteral "runbook_url: \"?[^#\n]*#" $text (print "runbook_url: " . "#") }}
{{- end }}
{{- $groups = concat $groups (fromYaml $text).groups }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "spanledger.name" . }}
  labels:
    {{- include "spanledger.labels" . | nindent 4 }}
    {{- with .Values.prometheusRule.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups: {{- toYaml $groups | nindent 4 }}
{{- end }}
