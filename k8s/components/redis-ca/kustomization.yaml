# Trusts ca.crt in the Secret redis-ca, for a Redis whose certificate comes from a private authority.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: { name: controller }
      spec:
        template:
          spec:
            containers:
              - name: controller
                env: [{ name: COLORCDN_REDIS_CA, value: /etc/redis-ca/ca.crt }]
                volumeMounts: [{ name: redis-ca, mountPath: /etc/redis-ca, readOnly: true }]
            volumes: [{ name: redis-ca, secret: { secretName: redis-ca } }]
