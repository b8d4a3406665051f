# A one-broker Kafka, a dicut job with two workers, and a demo stream.
#
#   docker compose up --build --detach --scale worker=3
#   docker compose run --rm feed cutstream result --job demo --wait
#
# Programs on the host reach the broker at 127.0.0.1:9092, which is cutstream's default.

x-cutstream: &cutstream
  build: .
  environment:
    CUTSTREAM_KAFKA: kafka:19092

services:
  kafka:
    image: apache/kafka:4.1.0
    ports:
      - 127.0.0.1:9092:9092
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: PLAINTEXT://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --list
      interval: 10s
      timeout: 20s
      retries: 12

  deploy:
    <<: *cutstream
    command: cutstream deploy dicut --job demo
    depends_on:
      kafka:
        condition: service_healthy

  worker:
    <<: *cutstream
    command: cutstream worker --job demo
    scale: 2
    init: true
    restart: on-failure
    depends_on:
      deploy:
        condition: service_completed_successfully

  feed:
    <<: *cutstream
    # Through a file, not a pipe, so that a second `up` recognises the stream and does not count it again.
    command: sh -c "cutstream demo --emit dicut > demo.csv && cutstream feed --job demo demo.csv"
    depends_on:
      deploy:
        condition: service_completed_successfully

volumes:
  kafka:
