# The CDN's config, in the shape of a cdn.yaml: docs/reference/config-keys.md describes every key.
# `zone`, `coloring`, `resolver` and `acme` go here too. Controllers follow a change, and nothing restarts for it.
# A secret must be a reference: see `controllers.secrets`.

# At least one. Beside its config, a site may have `edges`, with any of the keys of `edges` below.
sites: []
links: []
services: []

# Build it from the repository's root: docker build -f deploy/Dockerfile -t registry.example.com/colorcdn:0.2.0 .
image:
  repository: colorcdn
  # Without it, the chart's appVersion.
  tag: ""
  # Such as sha256:..., which wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

tokens:
  # A Secret with admin-token, cluster-token and, for the bundled Redis, redis-password. It may also have read-token,
  # extra-admin-token and extra-cluster-token. Without it, Helm makes tokens at the install and keeps them afterward.
  # REQUIRED with `helm template` and Argo CD, which can't read the cluster and would make new tokens every time.
  existingSecret: ""

# What each site's edges are like, unless the site says otherwise. Maps are merged, and lists are replaced.
edges:
  # With 0, a site has no edge. With 1, its viewers go to another site while that edge restarts.
  replicas: 2
  # Edges run on the nodes that have this label with their site's id as its value. With "", on any node.
  siteLabel: colorcdn/site

  # How viewers reach an edge, and so which address DNS hands out.
  #   pod           The pod's own address. Your network must route viewers to pods.
  #   loadBalancer  That of a Service for each edge. Give `addresses` or `publicHost`.
  #   hostPort      The node's address. Each edge needs a node of its own, and the namespace the level `privileged`.
  expose: pod
  # For loadBalancer, in a site: one address for each edge, in order. Each Service asks for its own.
  addresses: []
  # A name to look up in place of that address, such as $(NODE_NAME).nodes.example.net or $(POD_NAME).example.net.
  publicHost: ""
  # For loadBalancer. $(POD_NAME) and $(ADDRESS) in an annotation are filled in.
  service:
    annotations: {}
    loadBalancerClass: ""

  # With either key, edges serve HTTPS on port 443 too.
  tls:
    # Names of TLS Secrets, which should cover *.ZONE and the services' hosts. A renewal needs no restart.
    secrets: []
    # Serves the certificates that the config's `acme` obtains.
    acme: false

  # Kubernetes refuses to change either key of a site that exists.
  storage:
    size: 100Gi
    # Without it, the cluster's default class.
    className: ""
  # Bytes to store. Without it, nine tenths of `storage.size`, which leaves the file system its share.
  capacity: ""
  # For cached slices and connections. Keep it within half of the memory limit.
  memory: 1GiB
  # Processes that serve, one for each core.
  workers: 1
  # At least `resolver.ttl` plus 60. It does not follow the TTL by itself, since that would restart every edge.
  terminationGracePeriodSeconds: 120
  # No CPU limit, since throttling would stall viewers.
  resources:
    requests: { cpu: "1", memory: 2Gi }
    limits: { memory: 2Gi }

  # Controllers, resolvers, Redis and the rollout pod take the keys from here on too.
  # Every flag is a variable, as in { name: COLORCDN_MAX_BANDWIDTH, value: 10Gbps }.
  env: []
  envFrom: []
  volumes: []
  volumeMounts: []
  podLabels: {}
  podAnnotations: {}
  priorityClassName: ""
  nodeSelector: {}
  affinity: {}
  tolerations: []
  # One without a labelSelector gets that of its own pods.
  topologySpreadConstraints:
    - { topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }

controllers:
  replicas: 2
  # Names of Secrets that the config refers to, as { fromFile: /etc/secrets/NAME/KEY }.
  # For { fromEnv: NAME }, use `env` or `envFrom`. Only a file's new value arrives without a restart.
  secrets: []
  tls:
    # A TLS Secret for the name RELEASE-controller, with which the API speaks HTTPS. See also `caSecret`.
    secret: ""
  resources:
    requests: { cpu: 250m, memory: 1Gi }
    # A recolor's thread may take 2 GiB before it fails its job. A lower limit would kill the pod first.
    limits: { memory: 3Gi }
  topologySpreadConstraints:
    - { topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }

# The resolvers' pods. What they answer is in the config's `resolver`.
resolvers:
  replicas: 2
  # Port 53 on UDP and TCP, and port 80 for redirects. Delegate the zone to its address.
  service:
    type: LoadBalancer
    loadBalancerIP: ""
    loadBalancerClass: ""
    annotations: {}
  # As for edges.
  tls:
    secrets: []
    acme: false
  storage: { size: 1Gi, className: "" }
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 1Gi }
  topologySpreadConstraints:
    - { topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }

# One Redis pod for the controllers' state. Viewers don't notice its absence.
redis:
  # With false, give `externalRedis`.
  enabled: true
  image: redis:7.4
  # Half of the memory limit, since rewriting the log forks the process.
  maxmemory: 1gb
  storage: { size: 8Gi, className: "" }
  resources:
    requests: { cpu: 100m, memory: 512Mi }
    limits: { memory: 2Gi }

# Your own Redis, which needs persistence and `maxmemory-policy noeviction`.
externalRedis:
  # Such as rediss://USER@HOST:6379/0, without the password. Beside sentinels it only chooses TLS, user and database.
  url: ""
  # Each as HOST:PORT, with their name for the primary.
  sentinels: []
  master: ""
  # An ACL user for the sentinels themselves.
  sentinelUser: ""
  # A Secret with any of the three keys below. It must have the URL if there is no `url` and no `sentinels`.
  existingSecret: ""
  urlKey: url
  passwordKey: password
  sentinelPasswordKey: sentinel-password
  # A Secret with ca.crt, for a private authority.
  caSecret: ""

# The pod that replaces outdated edges, one at a time across all sites, and only while every edge is ready.
rollout:
  # With false, an edge keeps its old version until you delete its pod.
  enabled: true
  resources:
    requests: { cpu: 10m, memory: 128Mi }
    limits: { memory: 512Mi }

# A Secret with ca.crt: a private authority that all pods trust, for the controllers and for origins.
caSecret: ""

# A node drain takes at most one controller, one resolver and one edge at a time.
disruptionBudgets:
  enabled: true

networkPolicy:
  enabled: true
  # Who may call the admin API. `kubectl port-forward` always may.
  admins:
    - namespaceSelector: { matchLabels: { colorcdn/admin: "true" } }
  # Who may read /metrics. The controllers have it on the API's port.
  prometheus:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
    - namespaceSelector: { matchLabels: { colorcdn/metrics: "true" } }
  # Where edges may find origins. Pods are listed too, as some network plugins leave them out of blocks.
  origins:
    - ipBlock: { cidr: 0.0.0.0/0, except: [169.254.0.0/16] }
    - ipBlock: { cidr: "::/0", except: ["fe80::/10"] }
    - namespaceSelector: {}
  # For the rollout pod. Most plugins go by the port in `kubectl get endpointslice kubernetes -n default`.
  apiServerPorts: [443, 6443, 8443]
  # For an external Redis, beside the ports in its `url` and `sentinels`.
  redisPorts: [6379, 6380, 26379]

# The first two need the Prometheus Operator, and `labels` that your Prometheus selects.
monitoring:
  serviceMonitor: { enabled: false, labels: {}, interval: 30s }
  prometheusRule: { enabled: false, labels: {} }
  # A ConfigMap for Grafana's sidecar.
  dashboard: { enabled: false, labels: { grafana_dashboard: "1" } }

# The start of every object's name. Without it, the release's name.
fullnameOverride: ""
# For every object, but not for pods.
commonLabels: {}
# What listeners bind. On a cluster with IPv6 pods, "[::]".
bindAddress: 0.0.0.0

# These two meet the Pod Security level `restricted`.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  # The default would walk through every slice at every start.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: { drop: [ALL] }
