# A cluster with Prometheus and Grafana. See docs/deployment.md.

x-strandline: &strandline
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      NODE_IMAGE: ${NODE_IMAGE:-node:24.11.1-bookworm-slim}
  environment:
    STRANDLINE_URL: http://coordinator:7420
    STRANDLINE_COORDINATOR: http://coordinator:7420
    STRANDLINE_TOKEN_FILE: /tokens/api/token
    STRANDLINE_METRICS_TOKEN_FILE: /tokens/metrics/token
  volumes:
    - data:/data
    - files:/files
    - api-token:/tokens/api:ro
    - metrics-token:/tokens/metrics:ro
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

services:
  tokens:
    <<: *strandline
    entrypoint: [node, /app/deploy/compose/create-tokens.js, /tokens/api/token, /tokens/metrics/token]
    volumes:
      - api-token:/tokens/api
      - metrics-token:/tokens/metrics
    healthcheck: { disable: true }

  coordinator:
    <<: *strandline
    command: [coordinator]
    ports: ['127.0.0.1:7420:7420']
    restart: unless-stopped
    depends_on:
      tokens: { condition: service_completed_successfully }

  worker:
    <<: *strandline
    command: [worker]
    deploy: { replicas: 2 }
    restart: unless-stopped
    # Its jobs checkpoint before it ends.
    stop_grace_period: 30s
    depends_on:
      coordinator: { condition: service_healthy }

  demo:
    <<: *strandline
    entrypoint: [node, /app/deploy/compose/submit-demo.js]
    healthcheck: { disable: true }
    depends_on:
      # A job is spread over the workers that are there when it starts.
      worker: { condition: service_healthy }

  prometheus:
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
      - metrics-token:/tokens/metrics:ro
    ports: ['127.0.0.1:9090:9090']
    restart: unless-stopped
    depends_on:
      tokens: { condition: service_completed_successfully }

  grafana:
    image: grafana/grafana:12.2.1
    environment:
      # There is no account, so there is no password: whoever reaches the port may look, and change nothing.
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: 'true'
      GF_AUTH_BASIC_ENABLED: 'false'
      GF_AUTH_DISABLE_LOGIN_FORM: 'true'
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/strandline.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ['127.0.0.1:3000:3000']
    restart: unless-stopped
    depends_on: [prometheus]

volumes:
  data:
  files:
  prometheus:
  api-token:
  metrics-token:
