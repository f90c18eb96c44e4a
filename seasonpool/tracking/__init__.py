"""MLflow as a view of the store: a run and a model version for each release, and `champion` on the current one."""

from seasonpool.tracking.tracker import Tracker, TrackingError

__all__ = ["Tracker", "TrackingError"]
