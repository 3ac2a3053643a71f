# Replaces outdated edges, one at a time across all sites, and only while every edge is ready.
apiVersion: apps/v1
kind: Deployment
metadata: { name: rollout }
spec:
  replicas: 1
  # Never two at once. An image that can't even start here replaces no edge.
  strategy: { type: Recreate }
  selector: { matchLabels: { app.kubernetes.io/name: rollout } }
  template:
    metadata:
      labels: { app.kubernetes.io/name: rollout }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9100" }
    spec:
      serviceAccountName: rollout
      containers:
        - name: rollout
          image: colorcdn
          args: [rollout, --selector, app.kubernetes.io/name=edge, --ops, "0.0.0.0:9100"]
          env:
            - name: COLORCDN_NAMESPACE
              valueFrom: { fieldRef: { fieldPath: metadata.namespace } }
          ports: [{ name: ops, containerPort: 9100 }]
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2, timeoutSeconds: 2 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5, failureThreshold: 6 }
          resources:
            requests: { cpu: 10m, memory: 128Mi }
            limits: { memory: 512Mi }
          volumeMounts:
            - {
                name: service-account,
                mountPath: /var/run/secrets/kubernetes.io/serviceaccount,
                readOnly: true,
              }
      volumes:
        # No other pod gets a token.
        - name: service-account
          projected:
            sources:
              - serviceAccountToken: { path: token }
              - configMap: { name: kube-root-ca.crt, items: [{ key: ca.crt, path: ca.crt }] }
---
apiVersion: v1
kind: ServiceAccount
metadata: { name: rollout }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: rollout }
rules:
  - { apiGroups: [apps], resources: [statefulsets], verbs: [get, list] }
  - { apiGroups: [""], resources: [pods], verbs: [get, list] }
  - { apiGroups: [""], resources: [pods/eviction, events], verbs: [create] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: rollout }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: rollout }
subjects: [{ kind: ServiceAccount, name: rollout }]
