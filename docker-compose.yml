# One service and Redis, with the settings in .env: see .env.example.
# docker-compose.cluster.yml adds replicas behind nginx, and Dask workers.
services:
  sparsefuse:
    build: .
    image: sparsefuse:0.3.0
    ports:
      - "127.0.0.1:8000:8000"
    env_file:
      - path: .env
        required: false
    environment:
      SPARSEFUSE_REDIS_URL: ${SPARSEFUSE_REDIS_URL:-redis://redis:6379}
      SPARSEFUSE_API_KEY: ${SPARSEFUSE_API_KEY:-}
      SPARSEFUSE_READ_ONLY_API_KEY: ${SPARSEFUSE_READ_ONLY_API_KEY:-}
      # Safe only because the port above is published on loopback. Set a key before you widen it.
      SPARSEFUSE_ALLOW_NO_KEY: ${SPARSEFUSE_ALLOW_NO_KEY:-true}
    volumes:
      - store:/data
    depends_on:
      - redis
    init: true
    stop_grace_period: 5m
    restart: unless-stopped

  redis:
    image: redis:8-alpine
    # Only a cache: capped, evicting, and never saved.
    command: ["redis-server", "--maxmemory", "1gb", "--maxmemory-policy", "allkeys-lru", "--save", ""]
    mem_limit: 1536m
    restart: unless-stopped

volumes:
  store:
