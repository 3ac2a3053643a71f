# What every pod has in common.
- { op: add, path: /spec/template/spec/automountServiceAccountToken, value: false }
# Otherwise a Service named colorcdn-something would set COLORCDN_* variables, which are flags.
- { op: add, path: /spec/template/spec/enableServiceLinks, value: false }
# An origin's full name is looked up as it is, without a round of the cluster's search domains first.
- { op: add, path: /spec/template/spec/dnsConfig, value: { options: [{ name: ndots, value: "2" }] } }
- op: add
  path: /spec/template/spec/securityContext
  value:
    runAsNonRoot: true
    runAsUser: 1000
    runAsGroup: 1000
    fsGroup: 1000
    # The default would walk through every slice at every start.
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: { type: RuntimeDefault }
- op: add
  path: /spec/template/spec/containers/0/securityContext
  value:
    readOnlyRootFilesystem: true
    allowPrivilegeEscalation: false
    capabilities: { drop: [ALL] }
