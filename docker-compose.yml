services:
  sparsefuse:
    build: .
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      SPARSEFUSE_REDIS_URL: redis://redis:6379
    volumes:
      - store:/data
    depends_on:
      - redis
    restart: unless-stopped

  redis:
    image: redis:8-alpine
    # Only a cache: capped, evicting, and never saved.
    command: ["redis-server", "--maxmemory", "1gb", "--maxmemory-policy", "allkeys-lru", "--save", ""]
    mem_limit: 1536m
    restart: unless-stopped

volumes:
  store:
