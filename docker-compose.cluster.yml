# SPARSEFUSE_API_KEY=... docker compose -f docker-compose.cluster.yml up --build
services:
  nginx:
    image: nginx:1.28-alpine
    ports:
      - "8000:8000"
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      - sparsefuse
    restart: unless-stopped

  sparsefuse:
    build: .
    image: sparsefuse:0.3.0
    deploy:
      replicas: 2
    env_file:
      - path: .env
        required: false
    environment:
      SPARSEFUSE_REDIS_URL: ${SPARSEFUSE_REDIS_URL:-redis://redis:6379}
      SPARSEFUSE_DASK_SCHEDULER: ${SPARSEFUSE_DASK_SCHEDULER:-tcp://scheduler:8786}
      SPARSEFUSE_API_KEY: ${SPARSEFUSE_API_KEY:?set a key, since this port is public}
      SPARSEFUSE_READ_ONLY_API_KEY: ${SPARSEFUSE_READ_ONLY_API_KEY:-}
    volumes:
      - store:/data
    depends_on:
      - redis
      - scheduler
    init: true
    stop_grace_period: 5m
    restart: unless-stopped

  redis:
    extends:
      file: docker-compose.yml
      service: redis

  # Whoever reaches a Dask scheduler can run code on its workers, so its port is never published.
  scheduler: &dask
    image: sparsefuse:0.3.0
    pull_policy: never
    command: ["dask", "scheduler", "--no-dashboard"]
    healthcheck:
      disable: true
    init: true
    restart: unless-stopped

  dask-worker:
    <<: *dask
    # 1.0 is all the memory of the container. By default, a worker of one thread gets one core's share of it.
    command: ["dask", "worker", "tcp://scheduler:8786", "--nthreads", "1", "--memory-limit", "1.0", "--no-dashboard"]
    deploy:
      replicas: 2
    depends_on:
      - scheduler

volumes:
  store:
