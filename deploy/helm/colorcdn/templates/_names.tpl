{{/* Names and labels. Where a template takes a list, its first item is the root context. */}}

{{- define "colorcdn.fullname" -}}
{{ .Values.fullnameOverride | default .Release.Name }}
{{- end }}

{{- define "colorcdn.tokensSecret" -}}
{{ .Values.tokens.existingSecret | default (printf "%s-tokens" (include "colorcdn.fullname" .)) }}
{{- end }}

{{- define "colorcdn.controllerUrl" -}}
{{ if .Values.controllers.tls.secret }}https{{ else }}http{{ end }}://{{ include "colorcdn.fullname" . }}-controller:8700
{{- end }}

{{/* (root, component): the labels of that component's pods, or with "" of all the release's pods. */}}
{{- define "colorcdn.selector" -}}
app.kubernetes.io/name: colorcdn
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
{{- with last . }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- end }}

{{/* The same in the form that kubectl takes. */}}
{{- define "colorcdn.selectorText" -}}
{{ include "colorcdn.selector" . | replace ": " "=" | replace "\"" "" | replace "\n" "," }}
{{- end }}

{{/* (root, component, the end of the name, and optionally more labels): an object's metadata. */}}
{{- define "colorcdn.metadata" -}}
{{- $root := first . }}
{{- $labels := include "colorcdn.selector" (slice . 0 2) | fromYaml }}
{{- $_ := set $labels "app.kubernetes.io/managed-by" $root.Release.Service }}
{{- $_ := set $labels "app.kubernetes.io/version" $root.Chart.AppVersion }}
{{- $_ := set $labels "helm.sh/chart" (printf "colorcdn-%s" $root.Chart.Version | replace "+" "_" | trunc 63) -}}
name: {{ include "colorcdn.fullname" $root }}-{{ index . 2 }}
namespace: {{ $root.Release.Namespace | quote }}
labels: {{- merge $labels (index (append . dict) 3) $root.Values.commonLabels | toYaml | nindent 2 }}
{{- end }}
