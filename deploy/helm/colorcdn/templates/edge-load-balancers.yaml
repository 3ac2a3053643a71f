{{- /* A Service for each edge and not for each site, since resolvers choose the edge and take it out of DNS. */}}
{{- range $edges := include "colorcdn.edgeSites" . | fromJsonArray }}
{{- if eq .expose "loadBalancer" }}
{{- $labels := dict "colorcdn/site" .site }}

{{- /* A spare address keeps its Service, so that an edge which is scaled away can finish its viewers. */}}
{{- range $ordinal := until (max .replicas (len .addresses) | int) }}
{{- $pod := printf "%s-%d" $edges.name $ordinal }}
{{- $address := "" }}
{{- if lt $ordinal (len $edges.addresses) }}{{ $address = index $edges.addresses $ordinal }}{{ end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "colorcdn.metadata" (list $ "edge" (printf "edge-%s-%d" $edges.site $ordinal) $labels) | nindent 2 }}
  {{- with $edges.service.annotations }}
  annotations:
    {{- range $key, $value := . }}
    {{ quote $key }}: {{ $value | replace "$(POD_NAME)" $pod | replace "$(ADDRESS)" $address | quote }}
    {{- end }}
  {{- end }}
spec:
  type: LoadBalancer
  {{- /* Some load balancers refuse a Service that asks for its address in both ways. */}}
  {{- if and $address (not (contains "$(ADDRESS)" (toJson $edges.service.annotations))) }}
  loadBalancerIP: {{ quote $address }}
  {{- end }}
  {{- with $edges.service.loadBalancerClass }}
  loadBalancerClass: {{ quote . }}
  {{- end }}
  # Keeps the viewer's address.
  externalTrafficPolicy: Local
  # A stopping edge is not ready, and still serves the viewers whose DNS answers name it.
  publishNotReadyAddresses: true
  selector: { statefulset.kubernetes.io/pod-name: {{ $pod }} }
  ports:
    - { name: http, port: 80, targetPort: http }
    {{- if $edges.httpsPort }}
    - { name: https, port: 443, targetPort: https }
    {{- end }}
{{- end }}

{{- with .addresses }}
---
# Each edge's own address. It is not in the pod template, so that a new edge restarts no other.
apiVersion: v1
kind: ConfigMap
metadata: {{- include "colorcdn.metadata" (list $ "edge" (print "edge-" $edges.site) $labels) | nindent 2 }}
data:
  {{- range $ordinal, $address := . }}
  {{ $edges.name }}-{{ $ordinal }}: "COLORCDN_PUBLIC_URL=http://{{ contains ":" $address | ternary (printf "[%s]" $address) $address }}"
  {{- end }}
{{- end }}
{{- end }}
{{- end }}
