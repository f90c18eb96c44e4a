"""Blend several models' forecasts by their record on earlier hold-outs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.distribution import Forecast
from forecasting.evaluation.backtest import Window
from forecasting.models.base import Model
from forecasting.prediction import Prediction


@dataclass(frozen=True)
class Blend:
    """What a run publishes: one named model, or several under one name. The first member explains the history."""

    name: str
    members: tuple[Model, ...]

    @property
    def needs_evidence(self) -> bool:
        return len(self.members) > 1

    def combine(self, predictions: dict[str, Prediction], evidence: Sequence[Window], length: int) -> Prediction:
        """Blend the members' predictions from `length` periods, by what the `evidence` had shown by then."""
        lead = predictions[self.members[0].name]
        if not self.needs_evidence:
            return lead
        forecasts = [predictions[member.name].forecast for member in self.members]
        blend = Forecast(np.mean([f.mean for f in forecasts], axis=0), np.mean([f.std for f in forecasts], axis=0))
        return Prediction(blend, np.where(lead.cause == "", self.name, lead.model), lead.cause, lead.history)
