# Any base with Python 3.11 or later, and its venv module, will do.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY requirements/runtime.txt .
RUN python3 -m venv /opt/sparsefuse && /opt/sparsefuse/bin/pip install --no-cache-dir --requirement runtime.txt
COPY pyproject.toml README.md LICENSE ./
COPY app app
COPY models_store models_store
COPY solver solver
COPY sparsefuse sparsefuse
# With machine code for any processor of this architecture, so that no container has to compile.
RUN /opt/sparsefuse/bin/pip install --no-cache-dir --no-deps . \
    && /opt/sparsefuse/bin/python -P -m app.server.compiling --install

FROM ${BASE_IMAGE}
RUN useradd --no-log-init --uid 10001 --create-home sparsefuse && install -d -o sparsefuse /data
COPY --from=build /opt/sparsefuse /opt/sparsefuse
ENV PATH=/opt/sparsefuse/bin:/usr/local/bin:/usr/bin:/bin SPARSEFUSE_STORE=/data
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python3", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/ready', timeout=4)"]
CMD ["sparsefuse", "serve", "--host", "0.0.0.0"]
