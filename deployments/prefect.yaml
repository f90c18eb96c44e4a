# The three deployments, for a process work pool whose workers have seasonpool installed:
#
#   prefect work-pool create seasonpool --type process
#   prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml
#   prefect worker start --pool seasonpool --install-policy never
#
# A run takes SEASONPOOL_SOURCE, SEASONPOOL_HOME and SEASONPOOL_CONFIG from its worker's environment, so no password
# passes through Prefect. Give absolute paths: a worker runs each flow in a temporary folder.
name: seasonpool
pull: []

definitions:
  pool: &pool
    name: seasonpool
    job_variables:
      env:
        DO_NOT_TRACK: "true"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - name: retrain
    entrypoint: flows.retrain.retrain
    work_pool: *pool
    concurrency_limit: { limit: 1, collision_strategy: ENQUEUE }
    schedules:
      - { slug: weekly, cron: "0 6 * * 1", timezone: UTC }

  - name: rerun
    entrypoint: flows.rerun.rerun
    work_pool: *pool
    concurrency_limit: { limit: 1, collision_strategy: ENQUEUE }

  - name: backtest
    entrypoint: flows.backtest.backtest
    work_pool: *pool
    concurrency_limit: { limit: 1, collision_strategy: ENQUEUE }
