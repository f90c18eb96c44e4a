"""Settings that say where and how a run happens. None of them changes the numbers."""

from pathlib import Path

from pydantic import Field

from seasonpool.domain.settings.base import Options, UrlList
from seasonpool.domain.settings.forecast import ModelList

MAX_RETRIES = 8


class WorkerOptions(Options):
    workers: int | None = Field(
        None, ge=1, description="The number of processes that fit models. Default: one for each core."
    )
    dask: str | None = Field(None, description="Fit on the Dask scheduler at this address, such as tcp://host:8786.")
    scratch: Path | None = Field(
        None, description="A folder that every worker can read. Default: in the home folder, or a temporary one."
    )


class HomeOptions(Options):
    home: Path = Field(Path(".seasonpool"), description="The folder for releases and the state of Prefect and MLflow.")


class TrackingOptions(Options):
    mlflow_url: str | None = Field(
        None, description="An MLflow server. Default: MLFLOW_TRACKING_URI, or mlflow.db in the home folder."
    )
    experiment: str = Field(
        "seasonpool", pattern=r"^\w[\w .-]*$", description="The name of the experiment and of the model in MLflow."
    )


class DeliveryOptions(TrackingOptions):
    publish: UrlList = Field(
        (),
        description="Keep the current forecasts at these files, object-store URLs or database URLs. "
        "Default: the targets of the last run. Give none to stop publishing.",
    )
    publish_table: str = Field(
        "forecasts",
        pattern=r"^(\w[\w $-]*\.)?\w[\w $-]*$",
        description="The table for the forecasts in a database, as name or schema.name.",
    )


class RunOptions(DeliveryOptions):
    notify: UrlList = Field((), description="Notify these Apprise URLs when a run fails or is held.")
    prefect_url: str | None = Field(
        None,
        description="The URL of a Prefect server's API. Default: from Prefect's settings, or an embedded one.",
    )
    mlflow_ui: str | None = Field(None, description="MLflow's address for links, if browsers reach it at another URL.")
    keep: int | None = Field(
        None, ge=1, description="Keep only this many of the newest runs, and the current release. Default: all."
    )
    gate_margin: float = Field(
        10, ge=0, description="Hold a release back if it is this many percent worse than seasonal naive."
    )
    retries: int = Field(3, ge=0, le=MAX_RETRIES, description="How often a stage is retried after a transient fault.")


class ServeOptions(Options):
    cron: str = Field("0 6 * * 1", description="When to retrain, as a cron expression.")
    timezone: str = Field("UTC", description="The schedule's time zone, such as Europe/Berlin.")
    prefect_port: int = Field(4200, ge=0, le=65535, description="The Prefect server's port; 0 takes a free one.")
    mlflow_port: int = Field(5000, ge=0, le=65535, description="The MLflow server's port; 0 takes a free one.")
    workbench_port: int | None = Field(
        None, ge=0, le=65535, description="Start the workbench too, on this port; 0 takes a free one."
    )


class BacktestOptions(Options):
    models: ModelList = Field(
        (), description="The models to compare, each named as for a run. Default: the run's model and seasonal-naive."
    )


class OperationOptions(BacktestOptions, ServeOptions, RunOptions, HomeOptions, WorkerOptions):
    """Every setting that cannot change the numbers."""
