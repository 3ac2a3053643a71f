{{/* What all pods have in common. Each workload describes the rest in a template of its own. */}}

{{/*
A pod template. It takes a dict of `root`, `settings` (the component's values), `selector` (its pods' labels, as YAML)
and `own` (as YAML, the `container` and any `annotations`, `volumes` and further `spec`).
Nothing here depends on the config or the chart's version, since a change would restart the pod.
*/}}
{{- define "colorcdn.pod" -}}
{{- $values := .root.Values }}
{{- $settings := .settings }}
{{- $selector := fromYaml .selector }}
{{- $own := fromYaml .own }}
{{- with $own.Error }}{{ fail . }}{{ end }}

{{- $container := merge $own.container (pick $settings "resources" "envFrom") }}
{{- $_ := set $container "image" ($container.image | default (include "colorcdn.image" .root)) }}
{{- $_ := set $container "imagePullPolicy" $values.image.pullPolicy }}
{{- $_ := set $container "securityContext" $values.securityContext }}
{{- $_ := set $container "volumeMounts" (concat ($container.volumeMounts | default list) ($settings.volumeMounts | default list)) }}
{{- /* The user's variable replaces ours, as server-side apply refuses two of one name. */}}
{{- $replaced := dict }}
{{- range $settings.env }}{{ $_ := set $replaced .name true }}{{ end }}
{{- $env := list }}
{{- range $container.env }}{{ if not (hasKey $replaced .name) }}{{ $env = append $env . }}{{ end }}{{ end }}
{{- $_ := set $container "env" (concat $env ($settings.env | default list)) }}

{{- $spec := merge ($own.spec | default dict) (pick $settings "priorityClassName" "nodeSelector" "affinity" "tolerations" | deepCopy) }}
{{- $_ := set $spec "securityContext" (merge ($spec.securityContext | default dict) ($values.podSecurityContext | default dict)) }}
{{- $_ := set $spec "volumes" (concat ($own.volumes | default list) ($settings.volumes | default list)) -}}

metadata:
  labels: {{- merge (dict) $selector ($settings.podLabels | default dict) | toYaml | nindent 4 }}
  {{- with merge (dict) ($settings.podAnnotations | default dict) ($own.annotations | default dict) }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  automountServiceAccountToken: false
  {{- /* Otherwise a Service named colorcdn-something would set COLORCDN_* variables, which are flags. */}}
  enableServiceLinks: false
  {{- /* An origin's full name is looked up as it is, without a round of the cluster's search domains first. */}}
  dnsConfig: { options: [{ name: ndots, value: "2" }] }
  {{- with $values.image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ quote . }}
    {{- end }}
  {{- end }}
  {{- with $settings.topologySpreadConstraints }}
  topologySpreadConstraints:
    {{- range . }}
    - {{ set (deepCopy .) "labelSelector" (.labelSelector | default (dict "matchLabels" $selector)) | toYaml | indent 6 | trim }}
    {{- end }}
  {{- end }}
  {{- include "colorcdn.withoutEmpty" $spec | nindent 2 }}
  containers:
    - {{ include "colorcdn.withoutEmpty" $container | indent 6 | trim }}
{{- end }}

{{- define "colorcdn.withoutEmpty" -}}
{{- $kept := dict }}
{{- range $key, $value := . }}{{ if $value }}{{ $_ := set $kept $key $value }}{{ end }}{{ end }}
{{- toYaml $kept }}
{{- end }}

{{- define "colorcdn.image" -}}
{{- with .Values.image -}}
{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ include "colorcdn.text" (.tag | default $.Chart.AppVersion) }}{{ end }}
{{- end }}
{{- end }}

{{/* (root, keys ...): a variable for each of these keys of the tokens' Secret. */}}
{{- define "colorcdn.tokens" -}}
{{- $secret := include "colorcdn.tokensSecret" (first .) }}
{{- range rest . }}
- name: COLORCDN_{{ upper . | replace "-" "_" }}
  valueFrom:
    secretKeyRef: { name: {{ quote $secret }}, key: {{ . }}{{ if regexMatch "^(extra|read)-" . }}, optional: true{{ end }} }
{{- end }}
{{- end }}

{{/* (root, names of TLS Secrets): the variables, mounts and volumes for these and for `caSecret`. */}}
{{- define "colorcdn.tlsEnv" -}}
{{- if last . }}
- { name: COLORCDN_TLS_DIR, value: /etc/tls }
{{- end }}
{{- if (first .).Values.caSecret }}
- { name: COLORCDN_CA, value: /etc/ca/ca.crt }
{{- end }}
{{- end }}

{{- define "colorcdn.tlsMounts" -}}
{{- range $at, $name := last . }}
- { name: tls-{{ $at }}, mountPath: /etc/tls/{{ $name }}, readOnly: true }
{{- end }}
{{- if (first .).Values.caSecret }}
- { name: ca, mountPath: /etc/ca, readOnly: true }
{{- end }}
{{- end }}

{{- define "colorcdn.tlsVolumes" -}}
{{- range $at, $name := last . }}
- { name: tls-{{ $at }}, secret: { secretName: {{ quote $name }} } }
{{- end }}
{{- with (first .).Values.caSecret }}
- {{ include "colorcdn.caVolume" (list "ca" .) }}
{{- end }}
{{- end }}

{{/* (volume, Secret). Only ca.crt is mounted, since such a Secret often holds a private key too. */}}
{{- define "colorcdn.caVolume" -}}
{ name: {{ first . }}, secret: { secretName: {{ last . | quote }}, items: [{ key: ca.crt, path: ca.crt }] } }
{{- end }}

{{- define "colorcdn.opsProbes" -}}
readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2, timeoutSeconds: 2 }
livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5, failureThreshold: 6 }
{{- end }}

{{/* A StatefulSet's claim, from `storage`. It outlives a scale-down and an uninstall. */}}
{{- define "colorcdn.claim" -}}
persistentVolumeClaimRetentionPolicy: { whenDeleted: Retain, whenScaled: Retain }
volumeClaimTemplates:
  - metadata: { name: data }
    spec:
      accessModes: [ReadWriteOnce]
      {{- with .className }}
      storageClassName: {{ quote . }}
      {{- end }}
      resources: { requests: { storage: {{ include "colorcdn.text" .size | quote }} } }
{{- end }}
