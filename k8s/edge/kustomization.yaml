# One site's edges. An overlay under sites/ adds the name, and the label colorcdn/site to pods and node selector.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [edge.yaml]
