apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../edge]
nameSuffix: -tokyo
labels:
  - pairs: { colorcdn/site: tokyo }
    includeSelectors: true
    fields: [{ kind: StatefulSet, path: spec/template/spec/nodeSelector, create: true }]
