# A StatefulSet for its claim: with the last config there, a new pod answers while the controllers are away.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: resolver }
spec:
  replicas: 2
  serviceName: resolver
  podManagementPolicy: Parallel
  minReadySeconds: 15
  selector: { matchLabels: { app.kubernetes.io/name: resolver } }
  template:
    metadata:
      labels: { app.kubernetes.io/name: resolver }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9100" }
    spec:
      terminationGracePeriodSeconds: 45
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: resolver } }
      containers:
        - name: resolver
          image: colorcdn
          # The Service maps ports 53 and 80 to these, which take no privilege.
          args: [resolver, --dns, "0.0.0.0:5300", --http, "0.0.0.0:8300", --ops, "0.0.0.0:9100"]
          env:
            - { name: COLORCDN_CONTROLLER, value: "http://controller:8700" }
            - name: COLORCDN_CLUSTER_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: cluster-token } }
          ports:
            - { name: dns-udp, containerPort: 5300, protocol: UDP }
            - { name: dns-tcp, containerPort: 5300, protocol: TCP }
            - { name: http, containerPort: 8300 }
            - { name: ops, containerPort: 9100 }
          readinessProbe: { httpGet: { path: /readyz, port: ops }, periodSeconds: 2, timeoutSeconds: 2 }
          livenessProbe: { httpGet: { path: /healthz, port: ops }, timeoutSeconds: 5, failureThreshold: 6 }
          # Serves on until the load balancer has noticed that this node has no resolver.
          lifecycle: { preStop: { exec: { command: [sleep, "30"] } } }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 1Gi }
          volumeMounts: [{ name: data, mountPath: /data }]
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 1Gi } }
---
apiVersion: v1
kind: Service
metadata: { name: resolver }
spec:
  type: LoadBalancer
  # Keeps the client's address, by which it is placed at a site.
  externalTrafficPolicy: Local
  selector: { app.kubernetes.io/name: resolver }
  ports:
    - { name: dns-udp, port: 53, targetPort: dns-udp, protocol: UDP }
    - { name: dns-tcp, port: 53, targetPort: dns-tcp, protocol: TCP }
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: resolver }
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector: { matchLabels: { app.kubernetes.io/name: resolver } }
