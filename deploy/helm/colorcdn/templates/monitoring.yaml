{{- with .Values.monitoring.serviceMonitor }}
{{- if .enabled }}
---
# Lists every pod that has either port. The resolvers' own Service would publish their metrics.
apiVersion: v1
kind: Service
metadata: {{- include "colorcdn.metadata" (list $ "metrics" "metrics") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "colorcdn.selector" (list $ "") | nindent 4 }}
  ports:
    - { name: ops, port: 9100, targetPort: ops }
    - { name: api, port: 8700, targetPort: api }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "colorcdn.metadata" (list $ "metrics" "metrics" .labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "colorcdn.selector" (list $ "metrics") | nindent 6 }}
  # Without honorLabels, the operator's label `service` would replace ours, by which alerts and panels group.
  endpoints:
    - { port: ops, interval: {{ .interval }}, honorLabels: true }
    - port: api
      interval: {{ .interval }}
      honorLabels: true
      {{- if $.Values.controllers.tls.secret }}
      scheme: https
      tlsConfig:
        serverName: {{ include "colorcdn.fullname" $ }}-controller
        {{- with $.Values.caSecret }}
        ca: { secret: { name: {{ quote . }}, key: ca.crt } }
        {{- end }}
      {{- end }}
{{- end }}
{{- end }}

{{- with .Values.monitoring.prometheusRule }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "colorcdn.metadata" (list $ "metrics" "alerts" .labels) | nindent 2 }}
spec: {{- $.Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- end }}

{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "colorcdn.metadata" (list $ "metrics" "dashboard" .labels) | nindent 2 }}
data:
  {{ include "colorcdn.fullname" $ }}.json: |
    {{- $.Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
{{- end }}
