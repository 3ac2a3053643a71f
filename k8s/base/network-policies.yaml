# Nothing but name lookups, unless a policy below allows it. A node's probes of its own pods always pass.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: default }
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: edge }
spec:
  podSelector: { matchLabels: { app.kubernetes.io/name: edge } }
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: 8080 }]
  egress:
    # The config may name an origin anywhere. Pods are listed too, as some network plugins leave them out of blocks.
    - to:
        - ipBlock: { cidr: 0.0.0.0/0, except: [169.254.0.0/16] }
        - ipBlock: { cidr: "::/0", except: ["fe80::/10"] }
        - namespaceSelector: {}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: resolver }
spec:
  podSelector: { matchLabels: { app.kubernetes.io/name: resolver } }
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: 5300, protocol: UDP }, { port: 5300, protocol: TCP }, { port: 8300 }]
  egress:
    - to: [{ podSelector: { matchLabels: { app.kubernetes.io/name: controller } } }]
      ports: [{ port: 8700 }]
    - to: [{ podSelector: { matchLabels: { app.kubernetes.io/name: edge } } }]
      ports: [{ port: 8080 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: controller }
spec:
  podSelector: { matchLabels: { app.kubernetes.io/name: controller } }
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: { matchLabels: { app.kubernetes.io/name: edge } }
        - podSelector: { matchLabels: { app.kubernetes.io/name: resolver } }
        - namespaceSelector: { matchLabels: { colorcdn/admin: "true" } }
      ports: [{ port: 8700 }]
  egress:
    - to: [{ podSelector: { matchLabels: { app.kubernetes.io/name: redis } } }]
      ports: [{ port: 6379 }]
    - to: [{ podSelector: { matchLabels: { app.kubernetes.io/name: edge } } }]
      ports: [{ port: 8080 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: redis }
spec:
  podSelector: { matchLabels: { app.kubernetes.io/name: redis } }
  policyTypes: [Ingress]
  ingress:
    - from: [{ podSelector: { matchLabels: { app.kubernetes.io/name: controller } } }]
      ports: [{ port: 6379 }]
---
# No selector can name the API server, and its address differs from cluster to cluster.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: rollout }
spec:
  podSelector: { matchLabels: { app.kubernetes.io/name: rollout } }
  policyTypes: [Egress]
  egress:
    - ports: [{ port: 443 }, { port: 6443 }, { port: 8443 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: prometheus }
spec:
  podSelector: {}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
        - namespaceSelector: { matchLabels: { colorcdn/metrics: "true" } }
      ports: [{ port: 9100 }, { port: 8700 }]
