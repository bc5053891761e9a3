# Neo4j, a Ray cluster and the command on one machine; see docs/deployment.md.
name: pmuplace

x-ray-token: &ray-token
  RAY_AUTH_MODE: token
  RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN in .env}

x-pmuplace: &pmuplace
  build: .
  init: true
  shm_size: 2g # Ray's object store lives in /dev/shm.
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  neo4j:
    image: neo4j:5.26.30-community
    user: "7474:7474"
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD in .env}
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      NEO4J_server_memory_heap_max__size: 2g
    ports:
      - 127.0.0.1:7474:7474 # Browser
      - 127.0.0.1:7687:7687 # Bolt
    networks: [store]
    volumes:
      - neo4j-data:/data
    healthcheck:
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/7687"]
      interval: 10s
      timeout: 5s
      start_period: 120s

  ray-head:
    <<: *pmuplace
    restart: unless-stopped
    command:
      - ray
      - start
      - --block
      - --head
      - --port=6379
      - --num-cpus=0
      - --object-store-memory=1000000000
      - --include-dashboard=false
      - --disable-usage-stats
    environment: *ray-token
    networks: [cluster]
    healthcheck:
      test: [CMD, ray, health-check, "--address=ray-head:6379"]
      interval: 20s
      timeout: 15s
      start_period: 60s

  ray-worker:
    <<: *pmuplace
    restart: unless-stopped
    command:
      - ray
      - start
      - --block
      - --address=ray-head:6379
      - --node-manager-port=6380
      - --num-cpus=${WORKER_CPUS:-2}
      - --object-store-memory=1000000000
    environment: *ray-token
    networks: [cluster]
    volumes:
      - kernels:/home/pmuplace/.cache
    depends_on:
      ray-head: { condition: service_healthy }
    healthcheck:
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/$$HOSTNAME/6380"]
      interval: 10s
      timeout: 5s
      start_period: 60s

  cli:
    <<: *pmuplace
    profiles: [cli]
    user: ${CLI_USER:-1000:1000}
    entrypoint: [pmuplace]
    command: [--help]
    environment:
      <<: *ray-token
      PMUPLACE_DB: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD in .env}
      HOME: /tmp # CLI_USER may have no home in the image.
      NUMBA_CACHE_DIR: /data/.cache/numba
    networks: [store, cluster]
    volumes:
      - .:/data
    depends_on:
      neo4j: { condition: service_healthy }
      ray-head: { condition: service_healthy }

networks:
  store:
  cluster:

volumes:
  neo4j-data:
  kernels:
