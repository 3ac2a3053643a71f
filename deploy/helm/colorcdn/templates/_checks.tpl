{{/* The mistakes that values.schema.json can't see, or can't explain. No message repeats a secret. */}}
{{- define "colorcdn.check" -}}
{{- $name := include "colorcdn.fullname" . }}
{{- if not (regexMatch "^[a-z]([a-z0-9-]{0,40}[a-z0-9])?$" $name) }}
{{- fail (printf "%q starts every object's name, so it must be at most 42 lowercase letters, digits and hyphens, and start with a letter. Choose another name for the release, or set fullnameOverride" $name) }}
{{- end }}
{{- include "colorcdn.checkSites" . }}
{{- range include "colorcdn.edgeSites" . | fromJsonArray }}
{{- include "colorcdn.checkEdges" (list $ .) }}
{{- end }}
{{- if and .Values.resolvers.tls.acme (not .Values.acme) }}
{{- fail "resolvers.tls.acme: needs the config's `acme`, which obtains the certificates" }}
{{- end }}
{{- include "colorcdn.checkSecrets" . }}
{{- include "colorcdn.checkRedis" . }}
{{- if gt (include "colorcdn.config" . | len) 1040000 }}
{{- fail "the config is larger than the 1 MiB that a ConfigMap holds. Place viewers by a geofeed in place of long lists of networks" }}
{{- end }}
{{- end }}

{{- define "colorcdn.checkSites" -}}
{{- if not .Values.sites }}
{{- fail "sites: list at least one. Pass your values with -f at every install and upgrade; the chart's examples/values.yaml is a start" }}
{{- end }}
{{- $ids := dict }}
{{- range $at, $site := .Values.sites }}
{{- $id := include "colorcdn.text" .id }}
{{- if hasKey $ids (lower $id) }}{{ fail (printf "sites[%d].id: there is already a site %q" $at $id) }}{{ end }}
{{- $_ := set $ids (lower $id) true }}
{{- end }}
{{- range $at, $link := .Values.links }}
{{- range .between }}{{ include "colorcdn.checkMention" (list $ids (printf "links[%d].between" $at) .) }}{{ end }}
{{- end }}
{{- range $service := .Values.services }}
{{- range $at, $origin := .origins }}
{{- if hasKey . "site" }}
{{- include "colorcdn.checkMention" (list $ids (printf "services[%s].origins[%d].site" $service.id $at) .site) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{/* (the sites' ids, place, id) */}}
{{- define "colorcdn.checkMention" -}}
{{- $id := include "colorcdn.text" (last .) }}
{{- if not (hasKey (first .) (lower $id)) }}{{ fail (printf "%s: there is no site %q" (index . 1) $id) }}{{ end }}
{{- end }}

{{/* (root, one of colorcdn.edgeSites) */}}
{{- define "colorcdn.checkEdges" -}}
{{- $values := (first .).Values }}
{{- with last . }}
{{- $place := printf "sites[%s]" .site }}
{{- if not (regexMatch "^[a-z0-9]([a-z0-9-]*[a-z0-9])?$" .site) }}
{{- fail (printf "%s.id: goes into its pods' names, so it may have only lowercase letters, digits and hyphens between them" $place) }}
{{- end }}
{{- if gt (len .name) 52 }}
{{- fail (printf "%s.id: the name %q has %d characters. Kubernetes adds 11 for a label that may have 63, and would start no pod. Shorten the id, or set fullnameOverride" $place .name (len .name)) }}
{{- end }}

{{- if and .addresses (or .publicHost (ne .expose "loadBalancer")) }}
{{- fail (printf "%s.edges.addresses: only go with `expose: loadBalancer`, and without a publicHost" $place) }}
{{- end }}
{{- if and (eq .expose "loadBalancer") (not .publicHost) (lt (len .addresses) (int .replicas)) }}
{{- fail (printf "%s.edges.addresses: has %d for %d edges. DNS hands these out, so give one for each edge, or a publicHost" $place (len .addresses) (int .replicas)) }}
{{- end }}
{{- if and .publicHost (gt (int .replicas) 1) (not (contains "$(" .publicHost)) }}
{{- fail (printf "%s.edges.publicHost: must differ from edge to edge, so put $(POD_NAME) or $(NODE_NAME) in it" $place) }}
{{- end }}
{{- if and .tls.acme (not $values.acme) }}
{{- fail (printf "%s.edges.tls.acme: needs the config's `acme`, which obtains the certificates" $place) }}
{{- end }}

{{- if and .capacity (gt (include "colorcdn.bytes" .capacity | int64) (include "colorcdn.bytes" .storage.size | int64)) }}
{{- fail (printf "%s.edges.capacity: %v doesn't fit in a storage.size of %v" $place .capacity .storage.size) }}
{{- end }}
{{- $limit := dig "limits" "memory" "" (.resources | default dict) }}
{{- if and $limit (gt (add (include "colorcdn.bytes" .memory) (mul .workers 209715200)) (include "colorcdn.bytes" $limit | int64)) }}
{{- fail (printf "%s.edges.memory: %v, and 200 MiB for each worker, doesn't fit in a resources.limits.memory of %v" $place .memory $limit) }}
{{- end }}
{{- $needed := include "colorcdn.stopSeconds" $values | int }}
{{- if lt (int .terminationGracePeriodSeconds) $needed }}
{{- fail (printf "%s.edges.terminationGracePeriodSeconds: must be at least %d, for an edge to wait out resolver.ttl and finish its viewers" $place $needed) }}
{{- end }}
{{- end }}
{{- end }}

{{/* The longest that an edge takes to stop, under these values. */}}
{{- define "colorcdn.stopSeconds" -}}
{{- $ttl := (.resolver | default dict).ttl | default "10s" | lower }}
{{- $unit := get (dict "ms" 0.001 "s" 1 "m" 60 "h" 3600 "d" 86400) (regexFind "[a-z]+" $ttl) }}
{{- if not $unit }}{{ fail "resolver.ttl: must be a duration with a unit, such as 10s" }}{{ end }}
{{- add (mulf (regexFind "[0-9.]+" $ttl) $unit | ceil) 60 }}
{{- end }}

{{/* Every place that the config's schema marks as a secret. */}}
{{- define "colorcdn.checkSecrets" -}}
{{- $secrets := dict "acme.externalAccount.hmacKey" (dig "externalAccount" "hmacKey" nil (.Values.acme | default dict)) }}
{{- range .Values.services }}
{{- $service := printf "services[%s]" .id }}
{{- range $at, $origin := .origins }}
{{- $place := printf "%s.origins[%d]" $service $at }}
{{- if regexMatch "^[^/]*//[^/]*@|\\?" .url }}
{{- fail (printf "%s.url: must have no user, password or query. Send credentials in `headers`" $place) }}
{{- end }}
{{- range $field, $value := .headers }}{{ $_ := set $secrets (printf "%s.headers.%s" $place $field) $value }}{{ end }}
{{- $_ := set $secrets (printf "%s.s3.secretAccessKey" $place) (dig "s3" "secretAccessKey" nil .) }}
{{- end }}
{{- range $at, $key := dig "signing" "keys" list . }}
{{- $_ := set $secrets (printf "%s.signing.keys[%d].secret" $service $at) .secret }}
{{- end }}
{{- range $issuerAt, $issuer := dig "signing" "issuers" list . }}
{{- range $at, $key := .keys }}
{{- $_ := set $secrets (printf "%s.signing.issuers[%d].keys[%d].k" $service $issuerAt $at) .k }}
{{- end }}
{{- end }}
{{- end }}
{{- range $place, $value := $secrets }}
{{- if kindIs "map" $value }}
{{- include "colorcdn.checkReference" (list $.Values.controllers $place $value) }}
{{- else if not (kindIs "invalid" $value) }}
{{- fail (printf "%s: is a secret, and the config goes into a ConfigMap. Put it in a Secret, list that in controllers.secrets, and write { fromFile: /etc/secrets/NAME/KEY } here" $place) }}
{{- end }}
{{- end }}
{{- end }}

{{/* (controllers, place, reference) */}}
{{- define "colorcdn.checkReference" -}}
{{- $controllers := first . }}
{{- $reference := last . }}
{{- $isThere := false }}
{{- if $reference.fromFile }}
{{- range $controllers.secrets }}{{ $isThere = or $isThere (hasPrefix (printf "/etc/secrets/%s/" .) $reference.fromFile) }}{{ end }}
{{- range $controllers.volumeMounts }}{{ $isThere = or $isThere (hasPrefix .mountPath $reference.fromFile) }}{{ end }}
{{- if not $isThere }}
{{- fail (printf "%s.fromFile: controllers have no such file. A Secret in controllers.secrets is at /etc/secrets/NAME/KEY" (index . 1)) }}
{{- end }}
{{- else }}
{{- range $controllers.env }}{{ $isThere = or $isThere (eq .name $reference.fromEnv) }}{{ end }}
{{- if not (or $isThere $controllers.envFrom) }}
{{- fail (printf "%s.fromEnv: controllers have no such variable. Set it in controllers.env or controllers.envFrom" (index . 1)) }}
{{- end }}
{{- end }}
{{- end }}

{{- define "colorcdn.checkRedis" -}}
{{- with .Values.externalRedis }}
{{- $isNamed := or .url .sentinels .existingSecret }}
{{- if and $.Values.redis.enabled (or $isNamed .caSecret) }}
{{- fail "externalRedis: needs `redis.enabled: false`. The state doesn't move by itself, so take a backup first" }}
{{- end }}
{{- if not (or $.Values.redis.enabled $isNamed) }}
{{- fail "externalRedis: without the bundled Redis, give a url, sentinels or an existingSecret" }}
{{- end }}
{{- if regexMatch "//[^/]*:.*@|\\?" .url }}
{{- fail "externalRedis.url: must have no password or query. Put the password, or the whole URL, in externalRedis.existingSecret" }}
{{- end }}
{{- if ne (empty .sentinels) (empty .master) }}
{{- fail "externalRedis: sentinels and master each need the other" }}
{{- end }}
{{- end }}
{{- end }}
