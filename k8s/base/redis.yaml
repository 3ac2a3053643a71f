# It has no disruption budget: one would block its node's drain, and viewers don't notice its absence.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: redis }
spec:
  replicas: 1
  serviceName: redis
  selector: { matchLabels: { app.kubernetes.io/name: redis } }
  template:
    metadata:
      labels: { app.kubernetes.io/name: redis }
    spec:
      containers:
        - name: redis
          image: redis:7.4
          command: [redis-server]
          args:
            - --bind
            - 0.0.0.0
            - --dir
            - /data
            - --appendonly
            - "yes"
            # Half of the memory limit, since rewriting the log forks the process.
            - --maxmemory
            - 1gb
            - --maxmemory-policy
            - noeviction
            - --requirepass
            - $(REDISCLI_AUTH)
          env:
            - name: REDISCLI_AUTH
              valueFrom: { secretKeyRef: { name: colorcdn, key: redis-password } }
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
          ports: [{ name: redis, containerPort: 6379 }]
          readinessProbe:
            exec: { command: [sh, -c, 'redis-cli -e -h "$POD_IP" ping'] }
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe: { tcpSocket: { port: redis }, failureThreshold: 6 }
          resources:
            requests: { cpu: 100m, memory: 512Mi }
            limits: { memory: 2Gi }
          volumeMounts: [{ name: data, mountPath: /data }]
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 8Gi } }
---
apiVersion: v1
kind: Service
metadata: { name: redis }
spec:
  selector: { app.kubernetes.io/name: redis }
  ports: [{ name: redis, port: 6379, targetPort: redis }]
