{{- /* (root, component): a selector for its pods, on one line. */}}
{{- define "colorcdn.pods" -}}
{ matchLabels: {{ include "colorcdn.selector" . | fromYaml | toJson }} }
{{- end }}

{{- /* A rule's TCP ports, from a list in which numbers may repeat or be missing. */}}
{{- define "colorcdn.ports" -}}
{{- $ports := list }}
{{- range compact . }}{{ $ports = append $ports (dict "port" (int .)) }}{{ end }}
{{- uniq $ports | toJson }}
{{- end }}

{{- /* The port that a URL or HOST:PORT names, if any. */}}
{{- define "colorcdn.portOf" -}}
{{ regexFind ":[0-9]+(/|$)" . | trimAll ":/" }}
{{- end }}

{{- if .Values.networkPolicy.enabled }}
{{- $settings := .Values.networkPolicy }}
{{- $all := include "colorcdn.pods" (list . "") }}
{{- $edges := include "colorcdn.pods" (list . "edge") }}
{{- $resolvers := include "colorcdn.pods" (list . "resolver") }}
{{- $controllers := include "colorcdn.pods" (list . "controller") }}
{{- $redis := include "colorcdn.pods" (list . "redis") }}
{{- /* Both plain ports stay open, since an edge keeps its old one until the rollout reaches it. */}}
{{- $peerPorts := list 80 8080 }}
{{- $viewerPorts := $peerPorts }}
{{- range include "colorcdn.edgeSites" . | fromJsonArray }}
{{- if .httpsPort }}{{ $viewerPorts = concat $peerPorts (list 443 8443) }}{{ end }}
{{- end -}}

# Nothing but name lookups, unless a policy below allows it. A node's probes of its own pods always pass.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "colorcdn.metadata" (list . "" "default") | nindent 2 }}
spec:
  podSelector: {{ $all }}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "colorcdn.metadata" (list . "edge" "edge") | nindent 2 }}
spec:
  podSelector: {{ $edges }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: {{ include "colorcdn.ports" $viewerPorts }}
  egress:
    - to: [{ podSelector: {{ $controllers }} }]
      ports: [{ port: 8700 }]
    - to: [{ podSelector: {{ $edges }} }]
      ports: {{ include "colorcdn.ports" $peerPorts }}
    {{- with $settings.origins }}
    - to: {{- toYaml . | nindent 8 }}
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "colorcdn.metadata" (list . "resolver" "resolver") | nindent 2 }}
spec:
  podSelector: {{ $resolvers }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports:
        - { port: 5300, protocol: UDP }
        - { port: 5300, protocol: TCP }
        - { port: 8300 }
        {{- if or .Values.resolvers.tls.secrets .Values.resolvers.tls.acme }}
        - { port: 8443 }
        {{- end }}
  egress:
    - to: [{ podSelector: {{ $controllers }} }]
      ports: [{ port: 8700 }]
    - to: [{ podSelector: {{ $edges }} }]
      ports: {{ include "colorcdn.ports" $peerPorts }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "colorcdn.metadata" (list . "controller" "controller") | nindent 2 }}
spec:
  podSelector: {{ $controllers }}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {{ $edges }}
        - podSelector: {{ $resolvers }}
        {{- with $settings.admins }}{{ toYaml . | nindent 8 }}{{ end }}
      ports: [{ port: 8700 }]
  egress:
    - to: [{ podSelector: {{ $edges }} }]
      ports: {{ include "colorcdn.ports" $peerPorts }}
    {{- if .Values.redis.enabled }}
    - to: [{ podSelector: {{ $redis }} }]
      ports: [{ port: 6379 }]
    {{- else }}
    {{- $ports := $settings.redisPorts }}
    {{- range append .Values.externalRedis.sentinels .Values.externalRedis.url }}
    {{- $ports = append $ports (include "colorcdn.portOf" .) }}
    {{- end }}
    - ports: {{ include "colorcdn.ports" $ports }}
    {{- end }}
    {{- with .Values.acme }}
    # The certificate authority.
    - ports: [{ port: {{ include "colorcdn.portOf" .directory | default 443 }} }]
    {{- end }}
{{- if .Values.redis.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "colorcdn.metadata" (list . "redis" "redis") | nindent 2 }}
spec:
  podSelector: {{ $redis }}
  policyTypes: [Ingress]
  ingress:
    - from: [{ podSelector: {{ $controllers }} }]
      ports: [{ port: 6379 }]
{{- end }}
{{- if .Values.rollout.enabled }}
---
# No selector can name the API server, and its address differs from cluster to cluster.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "colorcdn.metadata" (list . "rollout" "rollout") | nindent 2 }}
spec:
  podSelector: {{ include "colorcdn.pods" (list . "rollout") }}
  policyTypes: [Egress]
  egress:
    - ports: {{ include "colorcdn.ports" $settings.apiServerPorts }}
{{- end }}
{{- with $settings.prometheus }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "colorcdn.metadata" (list $ "" "prometheus") | nindent 2 }}
spec:
  podSelector: {{ $all }}
  policyTypes: [Ingress]
  ingress:
    - from: {{- toYaml . | nindent 8 }}
      ports: [{ port: 9100 }, { port: 8700 }]
{{- end }}
{{- end }}
