# Two replicas behind HAProxy:
#
#   deploy/build-image.sh
#   MODELS=/path/to/models docker compose -f deploy/compose.yaml up -d

x-locked-down: &locked-down
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-replica: &replica
  <<: *locked-down
  image: ${IMAGE:-lrlm:latest}
  environment:
    LRLM_MODEL: /models
    LRLM_METRICS_LISTEN: 0.0.0.0:9090
  volumes:
    - ${MODELS:?set MODELS to the absolute path of a folder of .lrlm files}:/models:ro
  networks:
    default:
      aliases: [replicas]
  # Above the drain notice and timeout together.
  stop_grace_period: 30s

services:
  replica-a: *replica
  replica-b: *replica
  balancer:
    <<: *locked-down
    image: ${BALANCER_IMAGE:-haproxy:2.8}
    command: [haproxy, -W, -db, -f, /haproxy.cfg]
    environment:
      REPLICAS: replicas:50051
    volumes:
      - ./haproxy.cfg:/haproxy.cfg:ro
    ports:
      - 127.0.0.1:${PORT:-50051}:50051
    depends_on: [replica-a, replica-b]
