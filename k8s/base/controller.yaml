apiVersion: apps/v1
kind: Deployment
metadata: { name: controller }
spec:
  replicas: 2
  selector: { matchLabels: { app.kubernetes.io/name: controller } }
  template:
    metadata:
      labels: { app.kubernetes.io/name: controller }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "8700" }
    spec:
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: controller } }
      containers:
        - name: controller
          image: colorcdn
          args: [controller, --listen, "0.0.0.0:8700", --config, /etc/colorcdn/cdn.yaml]
          envFrom: [{ configMapRef: { name: store } }]
          env:
            - name: COLORCDN_ADMIN_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: admin-token } }
            - name: COLORCDN_EXTRA_ADMIN_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: extra-admin-token, optional: true } }
            - name: COLORCDN_CLUSTER_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: cluster-token } }
            - name: COLORCDN_EXTRA_CLUSTER_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: extra-cluster-token, optional: true } }
            - name: COLORCDN_READ_TOKEN
              valueFrom: { secretKeyRef: { name: colorcdn, key: read-token, optional: true } }
            - name: COLORCDN_REDIS_PASSWORD
              valueFrom: { secretKeyRef: { name: colorcdn, key: redis-password } }
          ports: [{ name: api, containerPort: 8700 }]
          # A pod joins the Service, and a rollout goes on, only once it has reached Redis.
          startupProbe:
            {
              httpGet: { path: /readyz, port: api },
              periodSeconds: 2,
              timeoutSeconds: 3,
              failureThreshold: 1800,
            }
          # It then stays while Redis is away, so that callers get the 503 that says so.
          readinessProbe: { httpGet: { path: /healthz, port: api }, periodSeconds: 2, timeoutSeconds: 2 }
          livenessProbe: { httpGet: { path: /healthz, port: api }, timeoutSeconds: 5, failureThreshold: 6 }
          # Serves on until every node has dropped it from the Service.
          lifecycle: { preStop: { exec: { command: [sleep, "5"] } } }
          resources:
            requests: { cpu: 250m, memory: 1Gi }
            # A recolor's thread may take 2 GiB before it fails its job. A lower limit would kill the pod first.
            limits: { memory: 3Gi }
          volumeMounts: [{ name: seed, mountPath: /etc/colorcdn, readOnly: true }]
      volumes: [{ name: seed, configMap: { name: seed } }]
---
apiVersion: v1
kind: Service
metadata: { name: controller }
spec:
  selector: { app.kubernetes.io/name: controller }
  ports: [{ name: api, port: 8700, targetPort: api }]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: controller }
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector: { matchLabels: { app.kubernetes.io/name: controller } }
