"""Prefect's server on a loopback port: `python -m seasonpool.orchestration.prefect_api PORT`."""

import sys

import uvicorn

from seasonpool.domain.environment import loading

if __name__ == "__main__":
    with loading():
        # Internal. The public `prefect server start` loads Prefect's command line first, and every run would wait.
        from prefect.server.api.server import create_app

        app = create_app()
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]), log_level="warning")
