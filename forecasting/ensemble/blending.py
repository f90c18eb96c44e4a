"""Blend several models' forecasts, and size their intervals, by their record on earlier hold-outs.

Series err together, so a window is one piece of evidence however many series it holds. Weights are therefore learnt for
the whole panel and pulled towards a prior; choosing for each series on a few windows would fit noise. See Bates and
Granger, "The Combination of Forecasts", and Diebold and Pauly, "The Use of Prior Information in Forecast Combination".
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, divide
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.calibration import Calibration
from forecasting.ensemble.prediction import Prediction
from forecasting.ensemble.spread import sized_by_errors
from forecasting.evaluation.backtest import Window
from forecasting.models.base import Model

PRIOR_WINDOWS = 5.0  # the number of hold-outs that the prior weights are worth
# Each member is clipped to within this many standard deviations of the lead model, and to at most twice its mean. A
# member that is further off has usually missed something, such as a short season.
MAX_DEVIATIONS = 2.0
MAX_ROWS = 6000  # roughly the most series, over all hold-outs, from which the weights are learnt


class _MemberRecord(NamedTuple):
    """The members' forecasts on the hold-outs. A row is one series in one hold-out.

    Attributes:
        actual: What was sold, (rows, H).
        scale: The series' RMSSE scale, (rows,).
        means: Each member's forecast, (members, rows, H).
        lead: The lead model's whole distribution, (rows, H).
        windows: The effective number of hold-outs. One that is cut short, or has few series, counts as a fraction.
    """

    actual: Floats
    scale: Floats
    means: Floats
    lead: Forecast
    windows: float


@dataclass(frozen=True)
class Blend:
    """The model that a run publishes: a single model, or a weighted average of several.

    Attributes:
        name: The name under which its forecasts are published.
        members: The models. The first is the lead model, which supplies the distribution's shape and the fitted values.
        prior: Each member's weight before any hold-out is seen. The weights need not add up to 1.
        left_out: The names of members that do not suit the panel. Their weight is reported as zero.
        selective: Whether members that do not suit a panel are left out. Members that the user named never are.
    """

    name: str
    members: tuple[Model, ...]
    prior: tuple[float, ...] = (1.0,)
    left_out: tuple[str, ...] = ()
    selective: bool = True

    @property
    def needs_evidence(self) -> bool:
        """Whether there are weights to learn from hold-outs, which is so if there are several members."""
        return len(self.members) > 1

    @property
    def may_use_holdouts(self) -> bool:
        """Whether the hold-outs may change the forecast, through the weights or through the prediction intervals."""
        return self.needs_evidence or self.members[0].may_lack_std

    def on(self, panel: Panel) -> Self:
        """Return the blend of the members that suit `panel`."""
        if not (self.selective and self.needs_evidence):
            return self
        kept = [
            (member, weight) for member, weight in zip(self.members, self.prior, strict=True) if member.suits(panel)
        ]
        left_out = tuple(member.name for member in self.members if not member.suits(panel))
        return replace(self, members=tuple(m for m, _ in kept), prior=tuple(w for _, w in kept), left_out=left_out)

    def combine(self, predictions: dict[str, Prediction], evidence: Sequence[Window], panel: Panel) -> Prediction:
        """Blend the members' predictions, and calibrate the blend's prediction intervals.

        With w hold-outs, the weights are c x best + (1 - c) x prior, where c = w / (w + PRIOR_WINDOWS) and the best
        weights minimise the RMSSE on those hold-outs.

        Args:
            predictions: Each member's prediction from `panel`, by name.
            evidence: The hold-outs. Their actuals after the end of `panel` are ignored, so nothing leaks.
            panel: The history that the predictions were made from.

        Returns:
            The lead model's prediction with the blended forecast, and each member's weight among its diagnostics.
        """
        lead = predictions[self.members[0].name]
        if not self.needs_evidence:
            return _with_std_from_errors(lead, evidence, panel.length)
        names = [member.name for member in self.members]
        weights = np.array(self.prior) / sum(self.prior)
        if record := _member_record(evidence, names, panel.length):
            credibility = record.windows / (record.windows + PRIOR_WINDOWS)
            weights = credibility * _best_weights(record, weights) + (1 - credibility) * weights

        # A member has no weight in a series that it refused. Where the lead model refused, its fallback stands alone.
        taken = np.array([predictions[name].cause == "" for name in names]) & (lead.cause == "")
        taken[0] = True
        shares = divide(weights[:, None] * taken, weights @ taken)
        blend = _mix(np.array([predictions[name].forecast.mean for name in names]), lead.forecast, shares)
        if record:
            tested = _mix(record.means, record.lead, weights[:, None])
            blend = Calibration.learn(record.actual, tested, record.windows).applied(blend)
        by_member = dict(zip(names, shares, strict=True)) | dict.fromkeys(self.left_out, np.zeros(shares.shape[1]))
        return replace(
            lead,
            forecast=blend,
            model=np.where(lead.cause == "", self.name, lead.model),
            diagnostics=lead.diagnostics | {f"weight_{name}": share for name, share in by_member.items()},
        )


def _with_std_from_errors(lead: Prediction, evidence: Sequence[Window], length: int) -> Prediction:
    """Size the prediction intervals of the series for which the model gave only means."""
    tests = [(_known(window, length), window.unsized) for window in evidence if window.unsized]
    if not (tests and lead.lacks_std.any()):
        return lead
    std = np.where(lead.lacks_std[:, None], sized_by_errors(lead.forecast, tests).std, lead.forecast.std)
    return replace(lead, forecast=replace(lead.forecast, std=std))


def _known(window: Window, length: int) -> Floats:
    """Return a hold-out's actuals, with NaN for those that were not yet known after `length` periods."""
    return np.where(window.length + np.arange(window.actual.shape[1]) < length, window.actual, np.nan)


def _mix(means: Floats, lead: Forecast, shares: Floats) -> Forecast:
    """Return the weighted mean of the clipped members. Their disagreement adds to the lead model's variance."""
    reach = MAX_DEVIATIONS * lead.std
    if not lead.signed:
        reach = np.minimum(reach, lead.mean)  # out of season the std dwarfs the mean
    centre = (shares[..., None] * np.clip(means, lead.mean - reach, lead.mean + reach)).sum(0)
    disagreement = (shares[..., None] * (means - centre) ** 2).sum(0)
    # The part of the variance that is due to stock-outs grows with the square of the mean.
    variance = lead.variance + (disagreement + lead.out * (centre**2 - lead.mean**2)) / (1 - lead.out)
    return replace(lead, mean=centre, std=np.sqrt(np.maximum(variance, 0.0)))


def _member_record(evidence: Sequence[Window], names: list[str], length: int) -> _MemberRecord | None:
    """Collect what the hold-outs had shown after `length` periods, or None if they had shown nothing."""
    parts, leads, windows = [], [], 0.0
    for window in evidence:
        known = window.length + np.arange(window.actual.shape[1]) < length
        actual, lead = _known(window, length), window.candidates[names[0]]
        rows = np.flatnonzero((window.scales.rmse > 0) & (lead.std > 0).any(1) & ~np.isnan(actual).all(1))
        rows = rows[:: 1 + len(rows) * len(evidence) // MAX_ROWS]
        if len(rows):
            means = np.stack([window.candidates[name].mean[rows] for name in names], axis=1)
            parts.append((actual[rows], window.scales.rmse[rows], means))
            leads.append(lead.take(rows))
            windows += known.mean() * len(rows) / (len(rows) + 3)  # a handful of series says less than a panel
    if not parts:
        return None
    actual, scale, means = (np.concatenate(each) for each in zip(*parts, strict=True))
    return _MemberRecord(actual, scale, means.transpose(1, 0, 2), Forecast.concatenate(leads), windows)


def _best_weights(record: _MemberRecord, weights: Floats) -> Floats:
    """Minimise the mean scaled root mean square error over the simplex, by exponentiated gradient descent."""
    errors = np.nan_to_num((record.means - record.actual) / record.scale[:, None]).transpose(1, 0, 2)
    products = errors @ errors.mT / (~np.isnan(record.actual)).sum(1)[:, None, None]
    sizes = np.sqrt(products @ weights @ weights)
    # No single series, however badly it went, may decide for the panel.
    products /= np.maximum(1, divide(sizes, 3 * np.median(sizes), 1.0))[:, None, None] ** 2
    for _ in range(100):
        gradients = products @ weights
        losses = np.sqrt(np.maximum(gradients @ weights, 0)) + 1e-9
        weights = weights * np.exp(-np.clip((gradients / losses[:, None]).mean(0) / losses.mean() - 1, -1, 1))
        weights /= weights.sum()
    return weights
