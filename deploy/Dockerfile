# From the repository's root: docker build --file deploy/Dockerfile --tag reliad .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY models models
COPY adapters adapters
COPY daemon daemon
COPY config config
# The console serves the runbook, through a link in daemon/console.
COPY docs/runbook docs/runbook
RUN python -m venv /opt/reliad \
 && /opt/reliad/bin/pip install --no-cache-dir --constraint constraints.txt '.[apprise,demo]'

FROM python:3.11-slim-bookworm
RUN groupadd --gid 9810 reliad \
 && useradd --uid 9810 --gid 9810 --no-create-home --home-dir /var/lib/reliad --shell /usr/sbin/nologin reliad \
 && install --directory --owner 9810 --group 9810 --mode 0750 /var/lib/reliad
COPY --from=build /opt/reliad /opt/reliad
ENV PATH=/opt/reliad/bin:$PATH XDG_CACHE_HOME=/tmp MPLCONFIGDIR=/tmp
USER 9810:9810
# Commands look for ./reliad-data, so those run by `docker exec` find the journal and the token.
WORKDIR /var/lib/reliad
VOLUME /var/lib/reliad
EXPOSE 9810
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 9810, timeout=10); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["reliad"]
CMD ["run", "/etc/reliad/site.yaml", "--listen", "0.0.0.0:9810"]
