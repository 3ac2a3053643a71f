# For nodes whose public addresses are not their own, as behind one-to-one NAT, or that have IPv6 ones too.
# Give each node a name in your DNS. An edge looks it up until it is found, and its addresses go into answers.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { kind: StatefulSet, labelSelector: app.kubernetes.io/name=edge }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/args/-, value: "--public-url=http://$(NODE_NAME).nodes.example.net" }
