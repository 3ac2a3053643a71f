# Two sites on one machine. See docs/reference/manifests.md.
x-service: &service
  image: colorcdn
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local }
  mem_limit: 512m

x-node: &node
  COLORCDN_CONTROLLER: http://controller:8700
  COLORCDN_CLUSTER_TOKEN: ${COLORCDN_CLUSTER_TOKEN:?make one with openssl rand -hex 24}
  COLORCDN_EXTRA_CLUSTER_TOKEN: "${COLORCDN_EXTRA_CLUSTER_TOKEN:-}"
  COLORCDN_OPS: 0.0.0.0:9100

x-edge: &edge
  <<: *service
  command: [edge, --listen, "0.0.0.0:8080", --capacity, 10GiB, --memory, 256MiB]
  depends_on: [controller]
  mem_limit: 1g
  stop_grace_period: 120s

services:
  controller:
    <<: *service
    build: { context: .., dockerfile: deploy/Dockerfile }
    pull_policy: build
    command: [controller, --listen, "0.0.0.0:8700", --config, /etc/colorcdn/cdn.yaml]
    environment:
      COLORCDN_ADMIN_TOKEN: ${COLORCDN_ADMIN_TOKEN:?make one with openssl rand -hex 24}
      COLORCDN_CLUSTER_TOKEN: ${COLORCDN_CLUSTER_TOKEN:?make one with openssl rand -hex 24}
      COLORCDN_EXTRA_ADMIN_TOKEN: "${COLORCDN_EXTRA_ADMIN_TOKEN:-}"
      COLORCDN_EXTRA_CLUSTER_TOKEN: "${COLORCDN_EXTRA_CLUSTER_TOKEN:-}"
    mem_limit: 3g
    ports: ["${API_ADDRESS:-127.0.0.1}:8700:8700"]
    volumes: ["controller:/data", "${CDN_CONFIG:-../k8s/cdn.yaml}:/etc/colorcdn/cdn.yaml:ro"]

  resolver:
    <<: *service
    command: [resolver, --dns, "0.0.0.0:5300", --http, "0.0.0.0:8300"]
    depends_on: [controller]
    environment: *node
    ports:
      - ${RESOLVER_ADDRESS:-127.0.0.2}:53:5300/udp
      - ${RESOLVER_ADDRESS:-127.0.0.2}:53:5300
      - ${RESOLVER_ADDRESS:-127.0.0.2}:80:8300
    volumes: ["resolver:/data"]

  # DNS answers carry no port, so each edge needs port 80 of an address of its own.
  edge-tokyo:
    <<: *edge
    environment:
      <<: *node
      COLORCDN_ID: edge-tokyo
      COLORCDN_SITE: tokyo
      COLORCDN_ADVERTISE: http://edge-tokyo:8080
      COLORCDN_PUBLIC_URL: http://${TOKYO_ADDRESS:-127.0.0.3}
    ports: ["${TOKYO_ADDRESS:-127.0.0.3}:80:8080"]
    volumes: ["edge-tokyo:/data"]

  edge-osaka:
    <<: *edge
    environment:
      <<: *node
      COLORCDN_ID: edge-osaka
      COLORCDN_SITE: osaka
      COLORCDN_ADVERTISE: http://edge-osaka:8080
      COLORCDN_PUBLIC_URL: http://${OSAKA_ADDRESS:-127.0.0.4}
    ports: ["${OSAKA_ADDRESS:-127.0.0.4}:80:8080"]
    volumes: ["edge-osaka:/data"]

volumes:
  controller:
  resolver:
  edge-tokyo:
  edge-osaka:
