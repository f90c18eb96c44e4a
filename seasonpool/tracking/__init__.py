"""Mirror the store in MLflow: a run and a model version for each release, and the alias `champion` for the current."""

from seasonpool.tracking.tracker import Tracker, TrackingError

__all__ = ["Tracker", "TrackingError"]
