# See docs/operations.md. `./secrets.sh init HOST` writes the .env that this file needs.
name: pultra

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

services:
  pultra:
    <<: *service
    image: pultra:0.2.0
    pull_policy: build
    build:
      context: ..
      dockerfile: deploy/Dockerfile  # which has its health check
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    depends_on: [mosquitto, influxdb, postgres]  # Pultra waits until they are ready.
    environment:
      PULTRA_PLANNER_TOKEN: ${PLANNER_TOKEN:?run ./secrets.sh init}
      PULTRA_LOG_FORMAT: json
      PULTRA_DATABASE: postgresql://pultra:${POSTGRES_PASSWORD:?run ./secrets.sh init}@postgres:5432/pultra
      PULTRA_MQTT: mqtts://mosquitto:8883
      PULTRA_MQTT_ACCESS__USERNAME: pultra/planner
      PULTRA_MQTT_ACCESS__PASSWORD: ${MQTT_PASSWORD:?run ./secrets.sh init}
      PULTRA_MQTT_ACCESS__CA_FILE: /run/ca.pem
      PULTRA_INFLUX: http://influxdb:8086/pultra
      PULTRA_INFLUX_ACCESS__USERNAME: pultra
      PULTRA_INFLUX_ACCESS__PASSWORD: ${INFLUX_PASSWORD:?run ./secrets.sh init}
    ports: ["${HTTP_ADDRESS:-127.0.0.1}:8000:8000"]
    tmpfs: [/tmp]
    volumes:
      - ./plant:/etc/pultra:ro
      - ./secrets/mosquitto/ca.pem:/run/ca.pem:ro
      - pultra:/var/lib/pultra
      - kernels:/var/cache/pultra
      - backups:/var/backups/pultra

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    working_dir: /mosquitto
    stop_grace_period: 60s  # Mosquitto saves its queues as it stops.
    environment:
      HEALTH_PASSWORD: ${MQTT_HEALTH_PASSWORD:?run ./secrets.sh init}
    ports: ["8883:8883"]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - ./secrets/mosquitto:/mosquitto/secrets:ro
      - mosquitto:/mosquitto/data
    healthcheck:
      test: mosquitto_sub -h localhost -p 8883 --cafile secrets/ca.pem -u pultra/health -P "$$HEALTH_PASSWORD" -t health -E
      interval: 30s
      timeout: 5s

  influxdb:
    <<: *service
    image: influxdb:1.11.8
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      INFLUXDB_DB: pultra
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run ./secrets.sh init}
      INFLUXDB_USER: pultra
      INFLUXDB_USER_PASSWORD: ${INFLUX_PASSWORD:?run ./secrets.sh init}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUX_READER_PASSWORD:?run ./secrets.sh init}
    volumes: ["influxdb:/var/lib/influxdb"]
    healthcheck:
      test: curl --fail --silent http://127.0.0.1:8086/ping
      interval: 15s
      timeout: 5s
      start_period: 60s

  postgres:
    <<: *service
    image: postgres:15.14-alpine
    environment:
      POSTGRES_USER: pultra
      POSTGRES_DB: pultra
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run ./secrets.sh init}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U pultra
      interval: 15s
      timeout: 5s
      start_period: 60s

  grafana:
    <<: *service
    image: grafana/grafana:11.6.5
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run ./secrets.sh init}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUX_URL: http://influxdb:8086
      INFLUX_BUCKET: pultra
      INFLUX_AUTHORIZATION: Basic ${INFLUX_READER_BASIC:?run ./secrets.sh init}
    ports: ["${HTTP_ADDRESS:-127.0.0.1}:3000:3000"]
    volumes:
      - ./grafana:/etc/grafana/provisioning:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: wget -q -O /dev/null http://127.0.0.1:3000/api/health
      interval: 15s
      timeout: 5s
      start_period: 60s

volumes:
  pultra:
  kernels:
  backups:
  mosquitto:
  influxdb:
  postgres:
  grafana:
