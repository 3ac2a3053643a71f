# Two sites with edges, each edge behind a load balancer address of its own, and one site that only has the origin.
image: { repository: registry.example.com/colorcdn, tag: 0.2.0 }
tokens: { existingSecret: cdn-tokens }

zone: cdn.example.com
sites:
  - id: tokyo
    networks: [192.0.2.0/24]
    edges:
      replicas: 3
      addresses: [203.0.113.10, 203.0.113.11, 203.0.113.12]
      storage: { size: 2Ti }
  - id: osaka
    networks: [198.51.100.0/24]
    edges:
      addresses: [203.0.113.20, 203.0.113.21]
  - id: core
    edges: { replicas: 0 }
links:
  - { between: [tokyo, core] }
  - { between: [osaka, core], cost: 2 }
services:
  - id: vod
    hosts: [video.cdn.example.com]
    origins:
      - url: https://origin.example.net
        site: core
        headers:
          X-Origin-Key: { fromFile: /etc/secrets/origin/key }
resolver:
  nameservers: [{ name: ns.cdn.example.com, addresses: [203.0.113.53] }]

edges:
  expose: loadBalancer
  storage: { size: 500Gi }
controllers:
  secrets: [origin]
resolvers:
  service: { loadBalancerIP: 203.0.113.53 }
