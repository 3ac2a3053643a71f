{{- if not .Values.tokens.existingSecret }}
{{- $tokens := (lookup "v1" "Secret" .Release.Namespace (include "colorcdn.tokensSecret" .)).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "colorcdn.metadata" (list . "" "tokens") | nindent 2 }}
  # It stays with the claims, since backups can't be restored without the cluster token.
  annotations: { helm.sh/resource-policy: keep }
data:
  {{- range list "admin-token" "cluster-token" "redis-password" }}
  {{ . }}: {{ get $tokens . | default (randAlphaNum 48 | b64enc) | quote }}
  {{- end }}
{{- end }}
