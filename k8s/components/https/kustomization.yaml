# HTTPS and HTTP/2 on port 443 of each edge's node, and HTTPS on port 443 of the resolvers' Service.
# Both use the TLS Secret edge-tls, which should cover *.ZONE and the services' hosts. A renewal needs no restart.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { kind: StatefulSet, labelSelector: app.kubernetes.io/name=edge }
    patch: |
      apiVersion: apps/v1
      kind: StatefulSet
      metadata: { name: edge }
      spec:
        template:
          spec:
            containers:
              - name: edge
                env:
                  - { name: COLORCDN_TLS_LISTEN, value: "0.0.0.0:8443" }
                  - { name: COLORCDN_PUBLIC_TLS_PORT, value: "443" }
                  - { name: COLORCDN_TLS_DIR, value: /etc/tls }
                ports: [{ name: https, containerPort: 8443, hostPort: 443 }]
                volumeMounts: [{ name: tls, mountPath: /etc/tls, readOnly: true }]
            volumes: [{ name: tls, secret: { secretName: edge-tls } }]
  - target: { kind: NetworkPolicy, name: edge|resolver }
    patch: |
      - { op: add, path: /spec/ingress/0/ports/-, value: { port: 8443 } }
  - target: { kind: StatefulSet, name: resolver }
    patch: |
      apiVersion: apps/v1
      kind: StatefulSet
      metadata: { name: resolver }
      spec:
        template:
          spec:
            containers:
              - name: resolver
                env:
                  - { name: COLORCDN_HTTPS, value: "0.0.0.0:8443" }
                  - { name: COLORCDN_TLS_DIR, value: /etc/tls }
                ports: [{ name: https, containerPort: 8443 }]
                volumeMounts: [{ name: tls, mountPath: /etc/tls, readOnly: true }]
            volumes: [{ name: tls, secret: { secretName: edge-tls } }]
  - target: { kind: Service, name: resolver }
    patch: |
      - { op: add, path: /spec/ports/-, value: { name: https, port: 443, targetPort: https } }
