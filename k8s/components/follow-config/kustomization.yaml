# Makes cdn.yaml the source of truth. IT REPLACES THE RUNNING CONFIG, so first copy that into the file.
# Write each secret as { fromFile: /etc/secrets/KEY }, with KEY in the Secret config-secrets.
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
                env: [{ name: COLORCDN_FOLLOW_CONFIG, value: "true" }]
                volumeMounts: [{ name: secrets, mountPath: /etc/secrets, readOnly: true }]
            volumes: [{ name: secrets, secret: { secretName: config-secrets, optional: true } }]
