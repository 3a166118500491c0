# One book on one machine. With one broker and no TLS it is for trying out: see docs/deploying.md.
name: clearbook

x-kafka: &kafka
  CLEARBOOK_KAFKA: kafka:9092
  CLEARBOOK_BOOK: ${CLEARBOOK_BOOK:-main}
  # Without it, the journal cannot say who sent an event.
  CLEARBOOK_ACTOR_SECRET: ${CLEARBOOK_ACTOR_SECRET:-}

x-database: &database
  CLEARBOOK_DATABASE_URL: postgresql://clearbook@postgres:5432/postgres
  CLEARBOOK_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?choose a password and put it in .env}

x-monitor: &monitor
  CLEARBOOK_MONITOR_HOST: 0.0.0.0
  CLEARBOOK_MONITOR_PORT: "9464"

x-probe: &probe
  test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]
  interval: 10s
  timeout: 5s
  start_period: 2m

x-service: &service
  build: {context: ., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  init: true
  read_only: true
  # On disk and not a tmpfs: a book in memory keeps its latest closed history there.
  volumes: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    <<: [*kafka, *database, *monitor]
  healthcheck: *probe
  depends_on:
    kafka: {condition: service_healthy}
    postgres: {condition: service_healthy}

x-engine: &engine
  <<: *service
  command: [run, engine]
  environment:
    <<: [*kafka, *monitor]
    CLEARBOOK_SNAPSHOTS: /var/lib/clearbook/snapshots
  volumes: ["snapshots:/var/lib/clearbook", /tmp]
  depends_on:
    kafka: {condition: service_healthy}

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://0.0.0.0:9092,CONTROLLER://kafka:9093,HOST://0.0.0.0:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,HOST://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "1"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # With no second copy, only the disk keeps a record through a power cut.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
    ports: ["127.0.0.1:9094:9094"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 15s
      timeout: 15s
      start_period: 1m

  postgres:
    image: postgres:18
    restart: unless-stopped
    # As the embedded server: no query is long enough to repay compiling, and text sorts by bytes.
    command: [postgres, -c, jit=off]
    environment:
      POSTGRES_INITDB_ARGS: --locale=C --encoding=UTF8
      POSTGRES_USER: clearbook
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password and put it in .env}
      POSTGRES_DB: postgres
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, clearbook]
      interval: 5s
      # The first start makes the database, and listens only when that is done.
      start_period: 2m

  # Either may be the one that writes.
  engine: *engine
  standby: *engine

  journal-projector:
    <<: *service
    command: [run, projector, --projection, journal]

  projector:
    <<: *service
    command: [run, projector, --except, journal]

  scheduler:
    <<: *service
    command: [run, scheduler]

  webhooks:
    <<: *service
    command: [run, webhooks]

  api:
    <<: *service
    command: [serve, --host, 0.0.0.0, --port, "8080"]
    environment:
      <<: [*kafka, *database]
      CLEARBOOK_SNAPSHOTS: /var/lib/clearbook/snapshots
    # With the engines' checkpoints, from which a what-if starts.
    volumes: ["snapshots:/var/lib/clearbook", /tmp]
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *probe
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]

volumes:
  kafka:
  postgres:
  snapshots:
