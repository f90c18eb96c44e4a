# One image for the worker, Prefect and MLflow. Build it from the repository's root:
#   docker build -f docker/Dockerfile -t seasonpool .
FROM python:3.11-slim-bookworm AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PATH=/opt/venv/bin:$PATH
WORKDIR /source
COPY requirements/runtime.txt .
RUN python -m venv /opt/venv && pip install --require-hashes -r runtime.txt
COPY . .
RUN pip install --no-deps .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home seasonpool && install -d -o seasonpool -g seasonpool /data
COPY --from=build /opt/venv /opt/venv
ENV PATH=/opt/venv/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SEASONPOOL_HOME=/data \
    DO_NOT_TRACK=true \
    MLFLOW_DISABLE_TELEMETRY=true \
    PREFECT_SERVER_ANALYTICS_ENABLED=false
USER 10001
WORKDIR /data
CMD ["seasonpool", "--help"]
