# All but the edges.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - controller.yaml
  - redis.yaml
  - resolver.yaml
  - edges.yaml
  - rollout.yaml
  - network-policies.yaml
configMapGenerator:
  - { name: store, literals: ["COLORCDN_REDIS=redis://redis:6379"] }
