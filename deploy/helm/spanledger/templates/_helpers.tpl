{{/* It leaves room in a name's 63 characters for a suffix. */}}
{{- define "spanledger.name" -}}
{{- ternary .Release.Name (printf "%s-spanledger" .Release.Name) (contains "spanledger" .Release.Name) | trunc 53 | trimSuffix "-" -}}
{{- end -}}

{{- define "spanledger.selector" -}}
app.kubernetes.io/name: spanledger
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "spanledger.labels" -}}
{{ include "spanledger.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* The configuration file. An archive on a pod's own disk would end with the pod, and its calls with it. */}}
{{- define "spanledger.config" -}}
{{- $config := deepCopy .Values.config -}}
{{- if and (dig "retention" "calls_days" 0 $config) (not .Values.archiveClaim) -}}
{{- fail "config.retention.calls_days moves old calls to files. Set archiveClaim to a ReadWriteMany claim that keeps them." -}}
{{- end -}}
{{- if .Values.archiveClaim -}}
{{- $config = mergeOverwrite $config (dict "retention" (dict "archive_dir" "/archive")) -}}
{{- end -}}
{{- toYaml $config -}}
{{- end -}}

{{- define "spanledger.scheme" -}}
{{- if .Values.config.tls }}https{{ else }}http{{ end -}}
{{- end -}}
