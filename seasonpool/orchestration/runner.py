"""Register the deployments, and start their runs one at a time. `serve` runs this module as a child process."""

import asyncio
import os
from contextlib import suppress

from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.settings import load_settings
from seasonpool.orchestration.flows import load


def main() -> None:
    settings, source = load_settings(), redact(os.environ["SEASONPOOL_SOURCE"])
    retrain, rerun = load("retrain").retrain, load("rerun").rerun
    runner = Runner("seasonpool", limit=1)
    schedule = Cron(settings.cron, timezone=settings.timezone, slug="weekly")
    by_module = EntrypointType.MODULE_PATH
    parameters = {"source": source}
    runner.add_deployment(
        retrain.to_deployment("retrain", schedules=[schedule], parameters=parameters, entrypoint_type=by_module)
    )
    runner.add_deployment(rerun.to_deployment("rerun", entrypoint_type=by_module))
    backtest = load("backtest").backtest
    runner.add_deployment(backtest.to_deployment("backtest", parameters=parameters, entrypoint_type=by_module))
    print(f"Schedule  {settings.cron} ({settings.timezone}), from {source}")
    print(f"Run now   PREFECT_API_URL={redact(os.environ['PREFECT_API_URL'])} prefect deployment run retrain/retrain")
    print("Ready. Ctrl-C stops it all.", flush=True)
    with suppress(KeyboardInterrupt):
        asyncio.run(runner.start())


if __name__ == "__main__":
    main()
