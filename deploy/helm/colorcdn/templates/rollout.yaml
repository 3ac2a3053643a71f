{{- define "colorcdn.rollout" }}
annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9100" }
spec:
  serviceAccountName: {{ include "colorcdn.fullname" . }}-rollout
container:
  name: rollout
  args:
    - rollout
    - --selector
    - {{ include "colorcdn.selectorText" (list . "edge") }}
    - --ops
    - "{{ .Values.bindAddress }}:9100"
  env:
    - { name: COLORCDN_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
  ports: [{ name: ops, containerPort: 9100 }]
  {{- include "colorcdn.opsProbes" . | nindent 2 }}
  volumeMounts:
    - { name: service-account, mountPath: /var/run/secrets/kubernetes.io/serviceaccount, readOnly: true }
volumes:
  # No other pod gets a token.
  - name: service-account
    projected:
      sources:
        - serviceAccountToken: { path: token }
        - configMap: { name: kube-root-ca.crt, items: [{ key: ca.crt, path: ca.crt }] }
{{- end }}

{{- if .Values.rollout.enabled }}
{{- $name := printf "%s-rollout" (include "colorcdn.fullname" .) }}
{{- $metadata := include "colorcdn.metadata" (list . "rollout" "rollout") }}
{{- $selector := include "colorcdn.selector" (list . "rollout") -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- $metadata | nindent 2 }}
spec:
  replicas: 1
  # Never two at once. An image that can't even start here replaces no edge.
  strategy: { type: Recreate }
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    {{- include "colorcdn.pod" (dict "root" . "settings" .Values.rollout "selector" $selector "own" (include "colorcdn.rollout" .)) | nindent 4 }}
---
apiVersion: v1
kind: ServiceAccount
metadata: {{- $metadata | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- $metadata | nindent 2 }}
rules:
  - { apiGroups: [apps], resources: [statefulsets], verbs: [get, list] }
  - { apiGroups: [""], resources: [pods], verbs: [get, list] }
  - { apiGroups: [""], resources: [pods/eviction, events], verbs: [create] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- $metadata | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects: [{ kind: ServiceAccount, name: {{ $name }}, namespace: {{ quote .Release.Namespace }} }]
{{- end }}
