apiVersion: v1
kind: Service
metadata:
  name: {{ include "spanledger.name" . }}
  labels: {{- include "spanledger.labels" . | nindent 4 }}
  annotations: {{ toJson .Values.service.annotations }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "spanledger.selector" . | nindent 4 }}
  ports:
    - { name: http, port: 4318, targetPort: http }
    - { name: grpc, port: 4317, targetPort: grpc, appProtocol: grpc }
