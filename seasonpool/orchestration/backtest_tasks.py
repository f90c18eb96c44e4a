"""The stages of a backtest as Prefect tasks. `flows/backtest.py` puts them in order."""

from seasonpool.orchestration.tasks import stage
from seasonpool.services.backtest import BacktestPlan, BacktestRun


@stage
def ingest(run: BacktestRun) -> BacktestPlan:
    return run.plan


def _test(run: BacktestRun, model: str) -> None:
    run.test(model)


test = stage(_test, title="test {model}")


@stage
def rank(run: BacktestRun) -> None:
    run.rank()


@stage
def log(run: BacktestRun) -> None:
    run.log()
