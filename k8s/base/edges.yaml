# Names each edge of every site POD.edges, also while it starts or drains.
apiVersion: v1
kind: Service
metadata: { name: edges }
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: edge }
  ports: [{ name: http, port: 8080, targetPort: http }]
---
# One budget covers the edges of all sites, since a content's holders stand at several.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: edges }
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector: { matchLabels: { app.kubernetes.io/name: edge } }
