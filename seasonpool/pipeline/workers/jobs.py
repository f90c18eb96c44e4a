"""A job is one model to fit to one training set."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.core.arrays import Ints, Names
from forecasting.ensemble.prediction import Detail
from forecasting.models.base import Model
from seasonpool.pipeline.stages.cluster import TrainingSet


@dataclass(frozen=True, eq=False)
class Job:
    """One model to fit at one cut-off: to every series, or only to `rows` if they are given."""

    model: Model
    training: TrainingSet
    detail: Detail = Detail.FORECAST
    rows: Ints | None = None
    regroup: bool = False  # whether `rows` are a sample, whose series can pool only with each other

    @cached_property
    def modelled_rows(self) -> Ints:
        rows = np.flatnonzero(self.training.screening.needs_model)
        return rows if self.rows is None else np.intersect1d(rows, self.rows)

    def names(self, rows: Ints) -> dict[str, Names]:
        """Return the ids and attributes of some series as text, if the model reads them."""
        items = self.training.items[rows] if self.model.reads_names else ()
        return {column.name: np.array(column.to_list(), dtype=object) for column in items}

    @cached_property
    def labels(self) -> Ints | None:
        """Each series' subgroup, within which the season is shared; None if the model does not pool by subgroup."""
        if not self.model.pools_groups:
            return None
        if self.regroup and self.rows is not None:
            return self.training.subgroups_among(self.modelled_rows)
        return self.training.grouping.subgroups
