{{- define "colorcdn.edge" }}
{{- $root := first . }}
{{- $bind := $root.Values.bindAddress }}
{{- with last . }}
{{- $tls := list $root .tls.secrets }}
{{- $onHost := eq .expose "hostPort" }}
annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9100" }
spec:
  terminationGracePeriodSeconds: {{ int .terminationGracePeriodSeconds }}
  {{- if .siteLabel }}
  nodeSelector: { {{ quote .siteLabel }}: {{ quote .site }} }
  {{- end }}
  {{- if eq .expose "pod" }}
  # Holds for this pod alone, and `restricted` allows it.
  securityContext: { sysctls: [{ name: net.ipv4.ip_unprivileged_port_start, value: "80" }] }
  {{- end }}
container:
  name: edge
  {{- if .addresses }}
  # The image's entry point, with the variables that differ between the pods of one template.
  command: [node, --env-file, "/etc/addresses/$(COLORCDN_ID)", /app/bin/colorcdn.js]
  {{- end }}
  args:
    - edge
    - --controller
    - {{ include "colorcdn.controllerUrl" $root }}
    - --listen
    - "{{ $bind }}:{{ .httpPort }}"
    - --ops
    - "{{ $bind }}:9100"
  env:
    - name: COLORCDN_CAPACITY
      value: {{ .capacity | default (printf "%dMiB" (div (mul (include "colorcdn.bytes" .storage.size) 9) 10485760)) | include "colorcdn.text" | quote }}
    - { name: COLORCDN_MEMORY, value: {{ include "colorcdn.text" .memory | quote }} }
    {{- if gt (int .workers) 1 }}
    - { name: COLORCDN_WORKERS, value: {{ quote .workers }} }
    {{- end }}
    - { name: COLORCDN_ID, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
    - { name: COLORCDN_SITE, valueFrom: { fieldRef: { fieldPath: "metadata.labels['colorcdn/site']" } } }
    - { name: NODE_NAME, valueFrom: { fieldRef: { fieldPath: spec.nodeName } } }
    - { name: NODE_IP, valueFrom: { fieldRef: { fieldPath: status.hostIP } } }
    {{- if eq .expose "pod" }}
    - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
    {{- end }}
    # Peers use the pod's name, which outlives its address.
    - { name: COLORCDN_ADVERTISE, value: "http://$(COLORCDN_ID).{{ include "colorcdn.fullname" $root }}-edges:{{ .httpPort }}" }
    {{- if not .addresses }}
    {{- $host := .publicHost | default ($onHost | ternary "$(NODE_IP)" "$(POD_IP)") | replace "$(POD_NAME)" "$(COLORCDN_ID)" }}
    - { name: COLORCDN_PUBLIC_URL, value: {{ printf "http://%s" $host | quote }} }
    {{- end }}
    {{- with .httpsPort }}
    - { name: COLORCDN_TLS_LISTEN, value: "{{ $bind }}:{{ . }}" }
    - { name: COLORCDN_PUBLIC_TLS_PORT, value: "443" }
    {{- end }}
    {{- include "colorcdn.tlsEnv" $tls | nindent 4 }}
    {{- include "colorcdn.tokens" (list $root "cluster-token" "extra-cluster-token") | nindent 4 }}
  ports:
    - { name: http, containerPort: {{ .httpPort }}{{ if $onHost }}, hostPort: 80{{ end }} }
    {{- with .httpsPort }}
    - { name: https, containerPort: {{ . }}{{ if $onHost }}, hostPort: 443{{ end }} }
    {{- end }}
    - { name: ops, containerPort: 9100 }
  # Listing a full disk may take minutes.
  startupProbe: { httpGet: { path: /healthz, port: ops }, periodSeconds: 2, failureThreshold: 300 }
  {{- include "colorcdn.opsProbes" . | nindent 2 }}
  volumeMounts:
    - { name: data, mountPath: /data }
    {{- if .addresses }}
    - { name: addresses, mountPath: /etc/addresses, readOnly: true }
    {{- end }}
    {{- include "colorcdn.tlsMounts" $tls | nindent 4 }}
volumes:
  {{- if .addresses }}
  - { name: addresses, configMap: { name: {{ .name }} } }
  {{- end }}
  {{- include "colorcdn.tlsVolumes" $tls | nindent 2 }}
{{- end }}
{{- end -}}

# Names each edge for its peers, also while it starts or drains.
apiVersion: v1
kind: Service
metadata: {{- include "colorcdn.metadata" (list . "edge" "edges") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "colorcdn.selector" (list . "edge") | nindent 4 }}
  ports: [{ name: http, port: 8080, targetPort: http }]

{{- range include "colorcdn.edgeSites" . | fromJsonArray }}
{{- $selector := printf "%s\ncolorcdn/site: %q" (include "colorcdn.selector" (list $ "edge")) .site }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "colorcdn.metadata" (list $ "edge" (print "edge-" .site) (dict "colorcdn/site" .site)) | nindent 2 }}
spec:
  replicas: {{ int .replicas }}
  serviceName: {{ include "colorcdn.fullname" $ }}-edges
  podManagementPolicy: Parallel
  # Kubernetes would update all sites at once. The rollout pod takes one edge at a time.
  updateStrategy: { type: OnDelete }
  # Resolvers take one edge back before the next one stops.
  minReadySeconds: 15
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    {{- include "colorcdn.pod" (dict "root" $ "settings" . "selector" $selector "own" (include "colorcdn.edge" (list $ .))) | nindent 4 }}
  {{- include "colorcdn.claim" .storage | nindent 2 }}
{{- end }}
