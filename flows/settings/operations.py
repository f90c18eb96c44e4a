"""Settings that say where and how a run happens. None of them changes the numbers."""

from pathlib import Path

from pydantic import Field

from flows.settings.base import Options


class WorkerOptions(Options):
    workers: int | None = Field(None, ge=1, description="Processes that fit at once. Default: one for each core.")


class HomeOptions(Options):
    home: Path = Field(Path(".seasonpool"), description="The folder for releases and the state of Prefect and MLflow.")
