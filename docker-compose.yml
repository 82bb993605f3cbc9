# The service and its AP agents, for docker-compose 1.29 and Compose v2. See docs/compose.md.

x-container: &container
  build:
    context: .
    args:
      BASE_IMAGE: ${CELLFREE_BASE_IMAGE:-python:3.11-slim}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

services:
  service:
    <<: *container
    command: [python, -m, service]
    environment:
      # The container listens beyond its own loopback, but the port is published only on the
      # host's. A token that is set is still required of every caller.
      CELLFREE_ALLOW_UNAUTHENTICATED: "true"
      # Other containers of the project, such as Prometheus, call it by this name.
      CELLFREE_ALLOWED_HOSTS: service,${CELLFREE_ALLOWED_HOSTS:-}
      CELLFREE_API_TOKEN:
      CELLFREE_GRACE_S:
      CELLFREE_LOG_LEVEL:
    ports:
      - "127.0.0.1:${CELLFREE_PORT:-8000}:8000"
    networks: [default, fronthaul]
    volumes:
      - state:/var/lib/cellfree
      - token:/var/lib/cellfree-token
    # The check itself is the image's. The agents wait for its first success.
    healthcheck:
      interval: 3s

  agent:
    <<: *container
    command: [python, -m, ap_agent]
    environment:
      CELLFREE_SERVICE: http://service:8000
      CELLFREE_CAPACITY:
      CELLFREE_LOG_LEVEL:
    deploy:
      replicas: ${CELLFREE_AGENTS:-16}
    networks: [fronthaul]
    volumes:
      - token:/var/lib/cellfree-token:ro
    # The service writes the token when it first starts.
    depends_on:
      service:
        condition: service_healthy

networks:
  fronthaul:
    internal: true

volumes:
  state:
  token:
