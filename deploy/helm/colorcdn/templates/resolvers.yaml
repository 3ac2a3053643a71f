{{- define "colorcdn.resolver" }}
{{- $bind := .Values.bindAddress }}
{{- $tls := list . .Values.resolvers.tls.secrets }}
{{- $https := or (last $tls) .Values.resolvers.tls.acme }}
annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9100" }
spec:
  terminationGracePeriodSeconds: 45
container:
  name: resolver
  # The Service maps ports 53 and 80 to these, which take no privilege.
  args: [resolver, --dns, "{{ $bind }}:5300", --http, "{{ $bind }}:8300", --ops, "{{ $bind }}:9100"]
  env:
    - { name: COLORCDN_CONTROLLER, value: {{ include "colorcdn.controllerUrl" . | quote }} }
    {{- if $https }}
    - { name: COLORCDN_HTTPS, value: "{{ $bind }}:8443" }
    {{- end }}
    {{- include "colorcdn.tlsEnv" $tls | nindent 4 }}
    {{- include "colorcdn.tokens" (list . "cluster-token") | nindent 4 }}
  ports:
    - { name: dns-udp, containerPort: 5300, protocol: UDP }
    - { name: dns-tcp, containerPort: 5300, protocol: TCP }
    - { name: http, containerPort: 8300 }
    {{- if $https }}
    - { name: https, containerPort: 8443 }
    {{- end }}
    - { name: ops, containerPort: 9100 }
  {{- include "colorcdn.opsProbes" . | nindent 2 }}
  # Serves on until the load balancer has noticed that this node has no resolver.
  lifecycle: { preStop: { exec: { command: [sleep, "30"] } } }
  volumeMounts:
    - { name: data, mountPath: /data }
    {{- include "colorcdn.tlsMounts" $tls | nindent 4 }}
volumes: {{- include "colorcdn.tlsVolumes" $tls | nindent 2 }}
{{- end }}

{{- $settings := .Values.resolvers }}
{{- $selector := include "colorcdn.selector" (list . "resolver") -}}
# A StatefulSet for its claim: with the last config there, a new pod answers while the controllers are away.
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "colorcdn.metadata" (list . "resolver" "resolver") | nindent 2 }}
spec:
  replicas: {{ int $settings.replicas }}
  serviceName: {{ include "colorcdn.fullname" . }}-resolver
  podManagementPolicy: Parallel
  minReadySeconds: 15
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    {{- include "colorcdn.pod" (dict "root" . "settings" $settings "selector" $selector "own" (include "colorcdn.resolver" .)) | nindent 4 }}
  {{- include "colorcdn.claim" $settings.storage | nindent 2 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "colorcdn.metadata" (list . "resolver" "resolver") | nindent 2 }}
  {{- with $settings.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- omit $settings.service "annotations" | include "colorcdn.withoutEmpty" | nindent 2 }}
  {{- if ne $settings.service.type "ClusterIP" }}
  # Keeps the client's address, by which it is placed at a site.
  externalTrafficPolicy: Local
  {{- end }}
  selector: {{- $selector | nindent 4 }}
  ports:
    - { name: dns-udp, port: 53, targetPort: dns-udp, protocol: UDP }
    - { name: dns-tcp, port: 53, targetPort: dns-tcp, protocol: TCP }
    - { name: http, port: 80, targetPort: http }
    {{- if or $settings.tls.secrets $settings.tls.acme }}
    - { name: https, port: 443, targetPort: https }
    {{- end }}
