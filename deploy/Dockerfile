# Built from the repository's root: docker build -f deploy/Dockerfile .
ARG PYTHON_IMAGE=python:3.11.13-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
COPY . /source
RUN python -m venv /opt/pultra && /opt/pultra/bin/pip install --no-cache-dir '/source[modbus,opcua,postgres,sparkplug]'

FROM ${PYTHON_IMAGE}
COPY --from=build /opt/pultra /opt/pultra
RUN useradd --uid 10001 --no-create-home pultra \
    && install -d -o pultra /var/lib/pultra /var/cache/pultra /var/backups/pultra
# The search is compiled for the processor that it finds, at the first start, and kept in XDG_CACHE_HOME.
ENV PATH=/opt/pultra/bin:$PATH \
    PULTRA_DATA=/var/lib/pultra \
    PULTRA_HOST=0.0.0.0 \
    XDG_CACHE_HOME=/var/cache/pultra
USER pultra
WORKDIR /etc/pultra
VOLUME ["/var/lib/pultra", "/var/cache/pultra"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "from http.client import HTTPConnection as C; c = C('127.0.0.1', 8000); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["pultra"]
CMD ["serve"]
