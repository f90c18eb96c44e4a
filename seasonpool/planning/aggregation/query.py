"""Answer a question about any subset from a release."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates, Floats, zero_filled
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums import rules
from forecasting.hierarchy.sums.spans import Spans
from forecasting.hierarchy.sums.subsets import observed_sums, partition, summed
from forecasting.hierarchy.sums.weighted import Weighted
from seasonpool.domain.budget import Budget
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.aggregate import CHOICES
from seasonpool.domain.settings.quantiles import Quantiles, parse_quantiles
from seasonpool.planning.aggregation import stored
from seasonpool.planning.aggregation.selection import Selection, select
from seasonpool.planning.finance.budgets.gap import budget_of, gap_columns, row_edges
from seasonpool.planning.finance.measures import left_out
from seasonpool.storage.distributions import Distribution, forecast_columns, long_table, quantile_columns

MONTHS = {"month": 1, "quarter": 3}


def aggregate(
    release: Readable,
    where: str | None = None,
    ids: Iterable[str] | None = None,
    by: str | Sequence[str] = (),
    history: bool = False,
    *,
    statistic: str = "total",
    every: str | None = None,
    variance: str = "covariance",
    limits: str = "auto",
    quantiles: Quantiles = None,
    budget: Budget | None = None,
    note: Callable[[str], object] = lambda _: None,
    warn: Callable[[str], object] = lambda _: None,
    present: Settings | None = None,
) -> pl.DataFrame:
    """Return the `by` columns, then `ds, forecast, std, lo_80, hi_80, lo_95, hi_95`, then the `quantiles`.

    Where the release has overrides, `baseline` follows.
    With `history`, the past dates come first and a last column `y` holds their sales. `note` is told what a reader of
    the table could not see, such as a month that the forecast covers only in part. For a release in money, `warn` is
    told which items lack a price or a cost. Sums leave them out, and a sum of nothing else is null.
    With a `budget`, the columns `budget` and `gap` come last.
    `present` holds the settings of this call. They must name the release's plug-in before a rule may fit it again.
    """
    _check(statistic=statistic, every=every, variance=variance, limits=limits)
    shares = parse_quantiles(quantiles)
    selection = select(release, where, ids, by)
    length = release.summary.periods
    spans = _spans(release, every, length, length + release.summary.horizon)
    _note_partial(spans, "forecast", every, note)
    total = _by_rule(release, selection, spans.shares.toarray(), variance, limits, present)
    dates, columns = spans.dates, forecast_columns(total) | quantile_columns(total, shares)
    if release.is_overridden:
        baseline = zero_filled(release.baseline()[selection.rows])
        columns["baseline"] = partition(selection.labels) @ baseline @ spans.shares.T
    sizes = np.bincount(selection.labels)[:, None]
    counts = sizes if release.weights is None else _items_counted(release, selection, spans)
    if statistic == "average":
        columns = {name: values / counts for name, values in columns.items()}
    elif (unknown := np.isnan(counts)).any():
        columns = {name: np.where(unknown, np.nan, values) for name, values in columns.items()}
    for warning in left_out(release, selection.rows):
        warn(warning)
    covered = [spans]
    if history:
        past = _spans(release, every, 0, length)
        _note_partial(past, "history", every, note)
        sold = stored.subset_sales(release, selection)
        dates, columns = _with_history(dates, columns, past, sold / sizes if statistic == "average" else sold)
        covered.append(past)
    if budget is not None:
        amounts = budget_of(budget, release, selection, row_edges(release, covered), note)
        columns |= gap_columns(
            amounts / sizes if statistic == "average" else amounts, columns["forecast"], columns.get("y")
        )
    if clash := set(selection.keys.columns) & {"ds", *columns}:
        raise InputError(f"[[by]]: the result has its own column '{clash.pop()}'. Rename the attribute in the source.")
    return long_table(selection.keys, dates, columns)


def _check(**given: str | None) -> None:
    for name, value in given.items():
        if value not in CHOICES[name] and (name, value) != ("every", None):
            raise InputError(f"[[{name}]] takes {', '.join(CHOICES[name])}, not '{value}'.", choices=CHOICES[name])


def _spans(release: Readable, every: str | None, start: int, stop: int) -> Spans:
    calendar = release.summary.calendar
    if every not in MONTHS:
        return Spans.blocks(calendar, start, stop, release.summary.horizon if every else 1)
    if calendar.frequency.months > MONTHS[every]:
        raise InputError(f"[[every={every}]] is finer than the {calendar.frequency} forecasts. Use quarter or horizon.")
    return Spans.months(calendar, start, stop, MONTHS[every])


def sum_of(release: Readable, selection: Selection, shares: Floats) -> Distribution:
    """Return the distribution of each subset's sales over each span of time, such as a month.

    `shares` is (spans, steps): the fraction of each forecast period that falls in each span.
    """
    return _by_rule(release, selection, shares, "covariance", "auto")


def _by_rule(
    release: Readable, selection: Selection, shares: Floats, variance: str, limits: str, present: Settings | None = None
) -> Distribution:
    """Return the subsets' totals. The rule `variance` sets their spread, and `limits` their prediction intervals."""
    rows, subsets = selection.rows, partition(selection.labels)
    items, weights = stored.item_forecasts(release, rows), stored.item_weights(release, rows)
    if variance in ("same", "proportional") or limits == "shift":
        from seasonpool.planning.aggregation.direct import direct_forecast  # loads the models, which is slow

        sums = stored.subset_sales(release, selection)
        direct = rules.independent_sum(direct_forecast(release, sums, present), shares)

    if variance == "covariance":
        std = stored.item_correlation(release, rows).std_of_sums(items.std * weights, subsets, shares)
    elif variance == "same":
        std = direct.std
    else:
        independent = rules.independent_sum(items.scaled(weights), shares, subsets)
        std = independent.std if variance == "sum" else rules.proportional_std(independent.mean, direct)

    if isinstance(weights, float):
        total: Forecast | Weighted = summed(items, subsets, shares, std)
    else:
        total = Weighted.sum(items, weights, subsets, shares, std)
    if limits == "shift":
        return rules.Shifted(total, direct)
    return rules.Shifted.gaussian(total) if limits == "gaussian" else total


def _items_counted(release: Readable, selection: Selection, spans: Spans) -> Floats:
    """Return how many items each sum of money covers, (subsets, spans). NaN if none has a price or cost there."""
    assert release.weights is not None
    known = ~np.isnan(release.weights[selection.rows]) @ spans.shares.T > 0
    counts = partition(selection.labels) @ known
    return np.where(counts > 0, counts, np.nan)


def _with_history(dates: Dates, columns: dict[str, Floats], past: Spans, y: Floats) -> tuple[Dates, dict[str, Floats]]:
    """Join past and future on one axis of dates. A month that has begun has both sales so far and a forecast."""
    sold = observed_sums(past.shares, y.T).T
    every_date = np.union1d(past.dates, dates)

    def spread(values: Floats, on: Dates) -> Floats:
        whole = np.full((len(values), len(every_date)), np.nan)
        whole[:, np.searchsorted(every_date, on)] = values
        return whole

    future = {name: spread(values, dates) for name, values in columns.items()}
    return every_date, future | {"y": spread(sold, past.dates)}


def _note_partial(spans: Spans, what: str, every: str | None, note: Callable[[str], object]) -> None:
    for date, days in zip(spans.dates[spans.partial], spans.days[spans.partial], strict=True):
        note(f"The {what} covers only {days} day{'s' * int(days != 1)} of the {every} that starts on {date}.")
