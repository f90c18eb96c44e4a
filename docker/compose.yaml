# Weekly retraining with PostgreSQL, Prefect, MLflow and one worker. docs/deployment.md explains it.
#   POSTGRES_PASSWORD=... SALES=/folder/of/sales docker compose -f docker/compose.yaml up --build
name: seasonpool

x-service: &service
  build: { context: .., dockerfile: docker/Dockerfile }
  init: true
  restart: unless-stopped

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 5
  start_period: 3m

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: seasonpool
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, seasonpool, --dbname, mlflow]

  prefect:
    <<: *service
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://seasonpool@postgres:5432/prefect
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /data/ui
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200,http://localhost:4200
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:4200/api/ready')"]

  mlflow:
    <<: *service
    command: [mlflow, server, --host, 0.0.0.0, --port, "5000", --workers, "1", --artifacts-destination, /data/artifacts]
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}
      MLFLOW_BACKEND_STORE_URI: postgresql+psycopg://seasonpool@postgres:5432/mlflow
      MLFLOW_SERVER_ALLOWED_HOSTS: mlflow:5000,localhost:5000,127.0.0.1:5000
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
      MLFLOW_MODEL_CATALOG_URI: ""
    ports: ["127.0.0.1:5000:5000"]
    volumes: ["artifacts:/data"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      <<: *health
      # By the worker's name for it, and not /health, which answers even when MLflow refuses that name.
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://mlflow:5000/api/2.0/mlflow/experiments/search?max_results=1')"]

  worker:
    <<: *service
    command:
      - sh
      - -ec
      - |
        prefect work-pool create seasonpool --type process --overwrite
        prefect --no-prompt deploy --all --prefect-file /deployments/prefect.yaml
        exec prefect worker start --pool seasonpool --install-policy never --with-healthcheck
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_WORKER_WEBSERVER_HOST: 127.0.0.1
      PREFECT_WORKER_WEBSERVER_PORT: "8080"
      MLFLOW_TRACKING_URI: http://mlflow:5000
      SEASONPOOL_MLFLOW_UI: http://127.0.0.1:5000
      SEASONPOOL_CONFIG: /deployments/seasonpool.toml
      SEASONPOOL_SOURCE: ${SEASONPOOL_SOURCE:-/sales}
    volumes:
      - releases:/data
      - ../deployments:/deployments:ro
      - ${SALES:?Name the folder that holds the sales}:/sales:ro
    depends_on:
      prefect: { condition: service_healthy }
      mlflow: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/health')"]

volumes:
  postgres:
  artifacts:
  releases:
