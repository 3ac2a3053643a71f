apiVersion: v1
kind: Namespace
metadata:
  name: colorcdn
  # The stricter levels forbid the edges' hostPort.
  labels: { pod-security.kubernetes.io/enforce: privileged }
