{{- include "colorcdn.check" . -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "colorcdn.metadata" (list . "controller" "config") | nindent 2 }}
data:
  cdn.yaml: |
    {{- include "colorcdn.config" . | nindent 4 }}
