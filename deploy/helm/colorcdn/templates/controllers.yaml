{{- define "colorcdn.redisEnv" }}
{{- if .Values.redis.enabled }}
- { name: COLORCDN_REDIS, value: "redis://{{ include "colorcdn.fullname" . }}-redis:6379" }
{{- include "colorcdn.tokens" (list . "redis-password") }}
{{- else }}
{{- with .Values.externalRedis }}
{{- $secret := quote .existingSecret }}
{{- if .url }}
- { name: COLORCDN_REDIS, value: {{ quote .url }} }
{{- else if .existingSecret }}
- name: COLORCDN_REDIS
  valueFrom: { secretKeyRef: { name: {{ $secret }}, key: {{ quote .urlKey }}, optional: {{ not (empty .sentinels) }} } }
{{- end }}
{{- if .sentinels }}
- { name: COLORCDN_REDIS_SENTINELS, value: {{ join "," .sentinels | quote }} }
- { name: COLORCDN_REDIS_MASTER, value: {{ quote .master }} }
{{- end }}
{{- with .sentinelUser }}
- { name: COLORCDN_REDIS_SENTINEL_USER, value: {{ quote . }} }
{{- end }}
{{- if .existingSecret }}
- name: COLORCDN_REDIS_PASSWORD
  valueFrom: { secretKeyRef: { name: {{ $secret }}, key: {{ quote .passwordKey }}, optional: true } }
- name: COLORCDN_REDIS_SENTINEL_PASSWORD
  valueFrom: { secretKeyRef: { name: {{ $secret }}, key: {{ quote .sentinelPasswordKey }}, optional: true } }
{{- end }}
{{- if .caSecret }}
- { name: COLORCDN_REDIS_CA, value: /etc/redis-ca/ca.crt }
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{- define "colorcdn.controller" }}
{{- $settings := .Values.controllers }}
{{- $tls := list . (list $settings.tls.secret | compact) }}
{{- $api := $settings.tls.secret | empty | ternary "port: api" "port: api, scheme: HTTPS" }}
annotations:
  prometheus.io/scrape: "true"
  prometheus.io/port: "8700"
  {{- if $settings.tls.secret }}
  prometheus.io/scheme: https
  {{- end }}
container:
  name: controller
  args: [controller, --listen, "{{ .Values.bindAddress }}:8700", --config, /etc/colorcdn/cdn.yaml]
  env:
    - { name: COLORCDN_FOLLOW_CONFIG, value: "true" }
    {{- include "colorcdn.tokens" (list . "admin-token" "extra-admin-token" "cluster-token" "extra-cluster-token" "read-token") | nindent 4 }}
    {{- include "colorcdn.redisEnv" . | nindent 4 }}
    {{- include "colorcdn.tlsEnv" $tls | nindent 4 }}
  ports: [{ name: api, containerPort: 8700 }]
  # A pod joins the Service, and an update goes on, only once it has reached Redis.
  startupProbe: { httpGet: { path: /readyz, {{ $api }} }, periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 1800 }
  # It then stays while Redis is away, so that callers get the 503 that says so.
  readinessProbe: { httpGet: { path: /healthz, {{ $api }} }, periodSeconds: 2, timeoutSeconds: 2 }
  livenessProbe: { httpGet: { path: /healthz, {{ $api }} }, timeoutSeconds: 5, failureThreshold: 6 }
  # Serves on until every node has dropped it from the Service.
  lifecycle: { preStop: { exec: { command: [sleep, "5"] } } }
  volumeMounts:
    # A whole folder, since a file mounted by subPath never changes.
    - { name: config, mountPath: /etc/colorcdn, readOnly: true }
    {{- range $at, $name := $settings.secrets }}
    - { name: secret-{{ $at }}, mountPath: /etc/secrets/{{ $name }}, readOnly: true }
    {{- end }}
    {{- if .Values.externalRedis.caSecret }}
    - { name: redis-ca, mountPath: /etc/redis-ca, readOnly: true }
    {{- end }}
    {{- include "colorcdn.tlsMounts" $tls | nindent 4 }}
volumes:
  - { name: config, configMap: { name: {{ include "colorcdn.fullname" . }}-config } }
  {{- range $at, $name := $settings.secrets }}
  - { name: secret-{{ $at }}, secret: { secretName: {{ quote $name }} } }
  {{- end }}
  {{- with .Values.externalRedis.caSecret }}
  - {{ include "colorcdn.caVolume" (list "redis-ca" .) }}
  {{- end }}
  {{- include "colorcdn.tlsVolumes" $tls | nindent 2 }}
{{- end }}

{{- $selector := include "colorcdn.selector" (list . "controller") -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "colorcdn.metadata" (list . "controller" "controller") | nindent 2 }}
spec:
  replicas: {{ int .Values.controllers.replicas }}
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    {{- include "colorcdn.pod" (dict "root" . "settings" .Values.controllers "selector" $selector "own" (include "colorcdn.controller" .)) | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "colorcdn.metadata" (list . "controller" "controller") | nindent 2 }}
spec:
  selector: {{- $selector | nindent 4 }}
  ports: [{ name: api, port: 8700, targetPort: api }]
