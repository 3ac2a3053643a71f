apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: edge
  labels: { app.kubernetes.io/name: edge }
spec:
  # No replicas: there is one at first, and a later apply doesn't undo `kubectl scale`.
  serviceName: edges
  podManagementPolicy: Parallel
  # Kubernetes would update all sites at once. The rollout pod takes one edge at a time.
  # The null removes a default from an existing StatefulSet, which would otherwise refuse OnDelete.
  updateStrategy: { type: OnDelete, rollingUpdate: null }
  # Resolvers take one edge back before the next one stops.
  minReadySeconds: 15
  selector: { matchLabels: { app.kubernetes.io/name: edge } }
  template:
    metadata:
      labels: { app.kubernetes.io/name: edge }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9100" }
    spec:
      # At least resolver.ttl plus 60.
      terminationGracePeriodSeconds: 120
      containers:
        - name: edge
          image: colorcdn
          args:
            [edge, --controller, "http://controller:8700", --listen, "0.0.0.0:8080", --ops, "0.0.0.0:9100"]
          env:
            # Nine tenths of the claim, which leaves the file system its share.
            - { name: COLORCDN_CAPACITY, value: 90GiB }
            # Half of the memory limit. The rest is for the index of slices, sockets and Node.
            - { name: COLORCDN_MEMORY, value: 1GiB }
            - name: COLORCDN_ID
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: COLORCDN_SITE
              valueFrom: { fieldRef: { fieldPath: "metadata.labels['colorcdn/site']" } }
            - name: NODE_NAME
              valueFrom: { fieldRef: { fieldPath: spec.nodeName } }
            - name: NODE_IP
              valueFrom: { fieldRef: { fieldPath: status.hostIP } }
            # Peers use the pod's name, which outlives its address. Viewers use the node's port 80.
            - { name: COLORCDN_ADVERTISE, value: "http://$(COLORCDN_ID).edges:8080" }
            - { name: COLORCDN_PUBLIC_URL, value: "http://$(NODE_IP)" }
            - name: COLORCDN_CLUSTER_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: cluster-token } }
            - name: COLORCDN_EXTRA_CLUSTER_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: extra-cluster-token, optional: true } }
          ports:
            - { name: http, containerPort: 8080, hostPort: 80 }
            - { name: ops, containerPort: 9100 }
          # Listing a full disk may take minutes.
          startupProbe: { httpGet: { path: /healthz, port: ops }, periodSeconds: 2, failureThreshold: 300 }
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2, timeoutSeconds: 2 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5, failureThreshold: 6 }
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
          volumeMounts: [{ name: data, mountPath: /data }]
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 100Gi } }
---
# Selects no pod. Release 0.1.0 has a budget of this name for each site, `kubectl apply` deletes nothing, and a pod
# under two budgets can't be evicted. The budget in force is in base/edges.yaml.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: edge }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: none } }
