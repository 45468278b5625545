# Build from the checkout's root: docker build -f docker/Dockerfile -t humpbench .
FROM python:3.11.13-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY twin twin
COPY adapters adapters
COPY dashboards dashboards
COPY bench bench
COPY pytest_humpbench pytest_humpbench
COPY docker/repeat.py docker/online.py /opt/stack/
COPY bench/samples/demo /opt/stack/demo
# chmod: the checkout may have been made with a strict umask.
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir -c constraints.txt ".[all]" \
    && chmod -R a+rX /opt

FROM python:3.11.13-slim-bookworm
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --no-log-init --no-create-home --home-dir /tmp bench \
    && install -d -o bench -g bench /runs /cache /grafana
COPY --from=build /opt /opt
ENV PATH=/opt/venv/bin:$PATH HUMPBENCH_CACHE=/cache PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /runs
CMD ["humpbench", "--help"]
