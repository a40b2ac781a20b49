{{- $scheme := include "spanledger.scheme" . | upper -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "spanledger.name" . }}
  labels: {{- include "spanledger.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  # An old pod goes only once a new one is ready.
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  # A migration waits up to 30 minutes for a table that a long query holds.
  progressDeadlineSeconds: 2400
  selector:
    matchLabels: {{- include "spanledger.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "spanledger.labels" . | nindent 8 }}
      annotations:
        # A change of the configuration replaces the pods.
        checksum/config: {{ include "spanledger.config" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pause before the stop, and the 45 seconds that the server allows itself to end.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "spanledger.selector" . | nindent 14 }}
      containers:
        - name: spanledger
          image: {{ printf "%s:%v" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [serve, --host, 0.0.0.0, --http-port, "4318", --grpc-port, "4317"]
          env:
            - { name: SPANLEDGER_CONFIG, value: /etc/spanledger/spanledger.yaml }
            # It is named here so that a pod cannot start without it. Each would otherwise keep a ledger of its own.
            - name: DATABASE_URL
              valueFrom:
                secretKeyRef: { name: {{ .Values.existingSecret | quote }}, key: DATABASE_URL }
          envFrom:
            - secretRef: { name: {{ .Values.existingSecret | quote }} }
          ports:
            - { name: http, containerPort: 4318 }
            - { name: grpc, containerPort: 4317 }
          # The port opens after the migrations, so the start gets as long as they may take.
          startupProbe:
            httpGet: { path: /healthz, port: http, scheme: {{ $scheme }} }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 1200
          # It does not ask the database, so an outage of Postgres restarts nothing.
          livenessProbe:
            httpGet: { path: /healthz, port: http, scheme: {{ $scheme }} }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http, scheme: {{ $scheme }} }
            periodSeconds: 5
            timeoutSeconds: 4
            failureThreshold: 2
          lifecycle:
            # The Service goes on sending to a pod for a moment after it is told to stop.
            preStop:
              exec: { command: [sleep, "5"] }
          resources: {{ toJson .Values.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/spanledger, readOnly: true }
            - { name: tmp, mountPath: /tmp }
            # It is read-only, so that an empty DATABASE_URL fails and starts no embedded database.
            - { name: data, mountPath: /data, readOnly: true }
            {{- if .Values.archiveClaim }}
            - { name: archive, mountPath: /archive }
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap: { name: {{ include "spanledger.name" . }} }
        - { name: tmp, emptyDir: {} }
        - { name: data, emptyDir: {} }
        {{- with .Values.archiveClaim }}
        - name: archive
          persistentVolumeClaim: { claimName: {{ quote . }} }
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
