# One node that answers calls, some that work, NATS and Prometheus:
#
#   docker compose -f deploy/docker/compose.yaml up --build
#
# Nothing here asks for a password, so the ports are published on loopback only.

x-node: &node
  build:
    context: ../..
    dockerfile: deploy/docker/Dockerfile
  environment:
    SLINKYD_NATS: nats://nats:4222
    SLINKYD_INSECURE: "true"
  depends_on:
    nats:
      condition: service_healthy
  healthcheck:
    test: [CMD, slinky, --server, "127.0.0.1:7450", models]
    interval: 10s
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp] # For exports over HTTP.
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  gateway:
    <<: *node
    command: [--workers=0]
    ports: ["127.0.0.1:7450:7450", "127.0.0.1:7451:7451"]

  worker:
    <<: *node
    command: [--workers=1]
    deploy:
      replicas: 2

  nats:
    image: nats:2.9-alpine
    command: [--jetstream, --store_dir=/data, --addr=0.0.0.0, --port=4222, --http_port=8222]
    volumes: ["nats:/data"]
    healthcheck:
      test: [CMD, wget, -qO-, "http://127.0.0.1:8222/healthz"]
      interval: 5s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.42.0
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

volumes:
  nats: {}
  prometheus: {}
