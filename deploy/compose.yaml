# The whole system on one machine, with every port on loopback. docs/operations.md says how to start it.
name: fleetpose

x-service: &service
  build: { context: .., dockerfile: deploy/Dockerfile }
  environment: &settings
    FLEETPOSE_BROKERS: kafka:19092
  depends_on:
    kafka: { condition: service_healthy }
  restart: unless-stopped
  # Time to write the checkpoints.
  stop_grace_period: 40s
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-guarded: &guarded
  <<: *service
  environment:
    <<: *settings
    FLEETPOSE_TOKENS: /run/secrets/tokens
  secrets: [tokens]

services:
  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 15s
      retries: 20
    restart: unless-stopped

  sync:
    <<: *service
    command: [serve, sync]
  odometry:
    <<: *service
    command: [serve, odometry]
    volumes: ["maps:/data/maps:ro"]
  fusion:
    <<: *service
    command: [serve, fusion]
  mapping:
    <<: *service
    command: [serve, mapping]
    volumes: ["maps:/data/maps"]
  evaluator:
    <<: *service
    command: [serve, evaluator]
  archiver:
    <<: *service
    command: [serve, archiver]
    volumes: ["archive:/data/archive"]
  gateway:
    <<: *guarded
    command: [serve, gateway]
    ports: ["127.0.0.1:8470:8470"]
  console:
    <<: *guarded
    command: [serve, console]
    ports: ["127.0.0.1:8471:8470"]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.3.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?Set GRAFANA_PASSWORD for the user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]
    restart: unless-stopped

secrets:
  tokens: { file: ./tokens.txt }

volumes:
  kafka: {}
  archive: {}
  maps: {}
  prometheus: {}
  grafana: {}
