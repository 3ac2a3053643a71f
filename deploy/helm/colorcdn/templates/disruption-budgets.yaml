{{- /*
One budget covers the edges of all sites, since a content's holders stand at several.
Redis has none: one would block its node's drain, and viewers don't notice its absence.
*/}}
{{- if .Values.disruptionBudgets.enabled }}
{{- range $component, $name := dict "controller" "controller" "resolver" "resolver" "edge" "edges" }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "colorcdn.metadata" (list $ $component $name) | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "colorcdn.selector" (list $ $component) | nindent 6 }}
{{- end }}
{{- end }}
