# Start it with `make stack`, or `python docker/stack.py`, which makes the secrets in .env.
name: humpbench

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 5m, max-file: "2" }

x-humpbench: &humpbench
  <<: *service
  build: { context: .., dockerfile: docker/Dockerfile }
  init: true
  read_only: true
  tmpfs: [/tmp]

x-health: &health
  interval: 10s
  timeout: 8s
  retries: 6
  start_period: 2m

services:
  # Compiles the twin once, for this machine's processor, into the cache that the next two share.
  compile:
    <<: *humpbench
    restart: "no"
    command: humpbench demo --out /tmp/demo
    volumes: ["cache:/cache"]

  bench:
    <<: *humpbench
    command: >-
      python /opt/stack/repeat.py --runs /runs --keep 50 --
      humpbench run /opt/stack/demo/demo.toml --controls upper,middle --clock realtime
      --connect mqtt://bench@mosquitto:1883 --seed {seed} --out {out} --label "emulated predictive controller"
      --influx http://influxdb:8086/humpbench --live-at 0.0.0.0:8642 --expose
    environment:
      HUMPBENCH_PASSWORD: ${STACK_BENCH_PASSWORD:?run make stack}
      INFLUX_TOKEN: ${STACK_INFLUX_TOKEN:?run make stack}
      INFLUX_ORG: humpbench
    ports: ["127.0.0.1:${STACK_LIVE_PORT:-8642}:8642"]
    volumes: ["cache:/cache", "runs:/runs"]
    stop_grace_period: 1m # to close the record and write the report
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/stack/online.py, "mqtt://bench@mosquitto:1883/humpbench/status"]
    depends_on:
      compile: { condition: service_completed_successfully }
      mosquitto: { condition: service_healthy }
      influxdb: { condition: service_healthy }
      controller: { condition: service_started }

  controller:
    <<: *humpbench
    command: >-
      python /opt/stack/repeat.py --
      humpbench emulate /opt/stack/demo/demo.toml --controls upper,middle
      --connect mqtt://controller@mosquitto:1883
    environment:
      HUMPBENCH_PASSWORD: ${STACK_CONTROLLER_PASSWORD:?run make stack}
    volumes: ["cache:/cache"]
    healthcheck:
      <<: *health
      test: [CMD, python, /opt/stack/online.py, "mqtt://controller@mosquitto:1883/humpbench/controller"]
    depends_on:
      compile: { condition: service_completed_successfully }
      mosquitto: { condition: service_healthy }

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    read_only: true
    tmpfs: [/tmp]
    # printf is part of the shell, so no password is ever on a command line.
    command:
      - sh
      - -ec
      - |
        umask 077
        printf '%s\n' "bench:$$BENCH_PASSWORD" "controller:$$CONTROLLER_PASSWORD" > /tmp/passwords
        mosquitto_passwd -U /tmp/passwords
        printf '%s\n' "-u bench" "-P $$BENCH_PASSWORD" > /tmp/mosquitto_pub
        # A file from the checkout would be unreadable here if the checkout had been made with a strict umask.
        cat > /tmp/mosquitto.conf <<END
        listener 1883 0.0.0.0
        allow_anonymous false
        # Written at each start, from the secrets in the environment.
        password_file /tmp/passwords
        # Without it, two messages in one cycle can stall for 40 ms.
        set_tcp_nodelay true
        persistence false
        log_dest stdout
        # Every health check is a connection.
        connection_messages false
        END
        exec mosquitto -c /tmp/mosquitto.conf
    environment:
      BENCH_PASSWORD: ${STACK_BENCH_PASSWORD:?run make stack}
      CONTROLLER_PASSWORD: ${STACK_CONTROLLER_PASSWORD:?run make stack}
      XDG_CONFIG_HOME: /tmp # where mosquitto_pub finds its options
    healthcheck:
      <<: *health
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -p, "1883", -t, health, -n, -q, "1"]

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    user: influxdb
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${STACK_INFLUX_PASSWORD:?run make stack}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${STACK_INFLUX_TOKEN:?run make stack}
      DOCKER_INFLUXDB_INIT_ORG: humpbench
      DOCKER_INFLUXDB_INIT_BUCKET: humpbench
      DOCKER_INFLUXDB_INIT_RETENTION: 7d
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:${STACK_INFLUX_PORT:-8086}:8086"]
    volumes: ["influxdb:/var/lib/influxdb2", "influxdb-config:/etc/influxdb2"]
    healthcheck:
      <<: *health
      # Its first setup is on another port, so this passes only once the bucket is there.
      test: [CMD, curl, -fsS, "http://127.0.0.1:8086/ping"]

  dashboards:
    <<: *humpbench
    restart: "no"
    command: humpbench dashboards /grafana --influx http://influxdb:8086/humpbench
    volumes: ["provisioning:/grafana"]

  grafana:
    <<: *service
    image: grafana/grafana:12.1.1
    user: "472"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${STACK_GRAFANA_PASSWORD:?run make stack}
      GF_SECURITY_SECRET_KEY: ${STACK_GRAFANA_KEY:?run make stack} # encrypts the stored token
      INFLUX_TOKEN: ${STACK_INFLUX_TOKEN:?run make stack}
      GF_PATHS_PROVISIONING: /grafana/provisioning
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /grafana/dashboards/humpbench-live.json
      GF_DASHBOARDS_MIN_REFRESH_INTERVAL: 1s
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
    ports: ["127.0.0.1:${STACK_GRAFANA_PORT:-3000}:3000"]
    volumes: ["grafana:/var/lib/grafana", "provisioning:/grafana:ro"]
    healthcheck:
      <<: *health
      test: [CMD, curl, -fsS, "http://127.0.0.1:3000/api/health"]
    depends_on:
      dashboards: { condition: service_completed_successfully }
      influxdb: { condition: service_healthy }

volumes:
  cache:
  grafana:
  influxdb:
  influxdb-config:
  provisioning:
  runs:
