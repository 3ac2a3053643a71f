apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../edge]
nameSuffix: -osaka
labels:
  - pairs: { colorcdn/site: osaka }
    includeSelectors: true
    fields: [{ kind: StatefulSet, path: spec/template/spec/nodeSelector, create: true }]
