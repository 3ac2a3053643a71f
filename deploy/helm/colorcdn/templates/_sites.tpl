{{/* A value as text. Helm reads every number as a float, which would print a million as 1e+06. */}}
{{- define "colorcdn.text" -}}
{{ if kindIs "string" . }}{{ . }}{{ else }}{{ toJson . }}{{ end }}
{{- end }}

{{/* The bytes in a size such as 100Gi or 2 TB. */}}
{{- define "colorcdn.bytes" -}}
{{- $text := include "colorcdn.text" . | lower }}
{{- $unit := regexFind "[kmgtp]i?" $text }}
{{- $bytes := regexFind "^[0-9.]+" $text | float64 }}
{{- range until (get (dict "k" 1 "m" 2 "g" 3 "t" 4 "p" 5) (trimSuffix "i" $unit) | int) }}
{{- $bytes = mulf $bytes (hasSuffix "i" $unit | ternary 1024 1000) }}
{{- end }}
{{- int64 $bytes }}
{{- end }}

{{/* As a JSON array, the settings of each site that has edges, with its `site`, its StatefulSet's `name` and its ports. */}}
{{- define "colorcdn.edgeSites" -}}
{{- $all := list }}
{{- range .Values.sites }}
{{- $edges := mergeOverwrite (deepCopy $.Values.edges) (deepCopy (.edges | default dict)) }}
{{- $site := include "colorcdn.text" .id }}
{{- $_ := set $edges "site" $site }}
{{- $_ := set $edges "name" (printf "%s-edge-%s" (include "colorcdn.fullname" $) $site) }}
{{- /* DNS can't name a port, so a pod that viewers reach directly must listen on the usual ones. */}}
{{- $isDirect := eq $edges.expose "pod" }}
{{- $_ := set $edges "httpPort" ($isDirect | ternary 80 8080) }}
{{- if or $edges.tls.secrets $edges.tls.acme }}
{{- $_ := set $edges "httpsPort" ($isDirect | ternary 443 8443) }}
{{- end }}
{{- if int $edges.replicas }}
{{- $all = append $all $edges }}
{{- end }}
{{- end }}
{{- toJson $all }}
{{- end }}

{{/* The config file: the values that are the CDN's own, less the sites' `edges`. */}}
{{- define "colorcdn.config" -}}
{{- $sites := list }}
{{- range .Values.sites }}
{{- $sites = append $sites (omit . "edges") }}
{{- end }}
{{- set (pick .Values "zone" "links" "services" "coloring" "resolver" "acme") "sites" $sites | toYaml }}
{{- end }}
