# Your Redis in place of the bundled one. Its password is redis-password in the Secret colorcdn, if it has one.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

configMapGenerator:
  - name: store
    behavior: replace
    literals:
      - COLORCDN_REDIS=rediss://redis.example.net:6379
      # With Sentinel, whose own password is sentinel-password. The URL then only chooses TLS, user and database.
      # - COLORCDN_REDIS_SENTINELS=a.example.net:26379,b.example.net:26379,c.example.net:26379
      # - COLORCDN_REDIS_MASTER=mymaster

patches:
  - target: { name: redis }
    patch: "{ $patch: delete, apiVersion: v1, kind: Any, metadata: { name: redis } }"
  - target: { kind: NetworkPolicy, name: controller }
    patch: |
      - { op: replace, path: /spec/egress/0, value: { ports: [{ port: 6379 }, { port: 6380 }, { port: 26379 }] } }
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: { name: controller }
      spec:
        template:
          spec:
            containers:
              - name: controller
                env:
                  - name: COLORCDN_REDIS_PASSWORD
                    valueFrom: { secretKeyRef: { optional: true } }
                  - name: COLORCDN_REDIS_SENTINEL_PASSWORD
                    valueFrom: { secretKeyRef: { name: colorcdn, key: sentinel-password, optional: true } }
