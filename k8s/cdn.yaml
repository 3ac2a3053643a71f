# The config. It seeds an empty store only, unless the component follow-config makes it the source of truth.
zone: cdn.example.com
sites:
  - { id: tokyo, networks: [192.0.2.0/24] }
  - { id: osaka, networks: [198.51.100.0/24] }
links:
  - { between: [tokyo, osaka] }
services:
  - id: vod
    hosts: [video.cdn.example.com]
    origins: [{ url: "http://origin.example.net", site: tokyo }]
resolver:
  ttl: 10s
  # The resolvers' outside address, to which the parent zone delegates.
  nameservers: [{ name: ns.cdn.example.com, addresses: [203.0.113.53] }]
