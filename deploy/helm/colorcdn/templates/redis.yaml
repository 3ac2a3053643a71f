{{- define "colorcdn.redis" }}
container:
  name: redis
  image: {{ quote .Values.redis.image }}
  command: [redis-server]
  args:
    - --bind
    - 0.0.0.0
    {{- if eq .Values.bindAddress "[::]" }}
    - "::"
    {{- end }}
    - --dir
    - /data
    - --appendonly
    - "yes"
    - --maxmemory
    - {{ quote .Values.redis.maxmemory }}
    - --maxmemory-policy
    - noeviction
    - --requirepass
    - $(REDISCLI_AUTH)
  env:
    - name: REDISCLI_AUTH
      valueFrom: { secretKeyRef: { name: {{ include "colorcdn.tokensSecret" . | quote }}, key: redis-password } }
    - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
  ports: [{ name: redis, containerPort: 6379 }]
  readinessProbe:
    exec: { command: [sh, -c, 'redis-cli -e -h "$POD_IP" ping'] }
    periodSeconds: 2
    timeoutSeconds: 2
  livenessProbe: { tcpSocket: { port: redis }, failureThreshold: 6 }
  volumeMounts: [{ name: data, mountPath: /data }]
{{- end }}

{{- if .Values.redis.enabled }}
{{- $selector := include "colorcdn.selector" (list . "redis") -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "colorcdn.metadata" (list . "redis" "redis") | nindent 2 }}
spec:
  replicas: 1
  serviceName: {{ include "colorcdn.fullname" . }}-redis
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    {{- include "colorcdn.pod" (dict "root" . "settings" .Values.redis "selector" $selector "own" (include "colorcdn.redis" .)) | nindent 4 }}
  {{- include "colorcdn.claim" .Values.redis.storage | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "colorcdn.metadata" (list . "redis" "redis") | nindent 2 }}
spec:
  selector: {{- $selector | nindent 4 }}
  ports: [{ name: redis, port: 6379, targetPort: redis }]
{{- end }}
