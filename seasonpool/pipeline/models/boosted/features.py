"""The boosted model's features: a series' past, its peers' past, the calendar and the drivers. None has units."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, divide, mean, median, running_sums, zero_filled
from forecasting.core.calendar import Frequency, day_of_month, days_to_month_end, weekday
from forecasting.core.codes import membership
from forecasting.core.events import common_events
from forecasting.core.panel import Panel
from forecasting.models.pooled.drivers import Drivers
from forecasting.models.pooled.hierarchy import PANEL
from forecasting.models.pooled.shared import codes_of

# The lengths, in periods, of the windows over which recent sales are averaged.
WINDOWS = {
    Frequency.DAILY: (1, 3, 7, 14, 28, 91, 364),
    Frequency.WEEKLY: (1, 2, 4, 8, 13, 26, 52),
    Frequency.FORTNIGHTLY: (1, 2, 4, 7, 13, 26),
    Frequency.FOUR_WEEKLY: (1, 2, 3, 6, 13, 26),
    Frequency.MONTHLY: (1, 2, 3, 6, 12, 24),
    Frequency.QUARTERLY: (1, 2, 4, 8),
}
PEER_ATTRIBUTES = 3  # the largest number of attributes whose values get features from their peers


class Rows(NamedTuple):
    """The rows of the feature matrix. Each row is one forecast, and the three fields have the same shape."""

    series: Ints  # the series' row in the panel
    known: Ints  # the number of periods before the cut-off
    step: Ints  # how far ahead the forecast is: 0 for the first period after the cut-off

    @property
    def target(self) -> Ints:
        """The period that each row forecasts."""
        return self.known + self.step


class RollingMean:
    """Means over any window in constant time, skipping gaps."""

    def __init__(self, values: Floats) -> None:
        self.totals, self.counts = running_sums(zero_filled(values), float), running_sums(~np.isnan(values), np.int32)

    def mean(self, series: Ints, stop: Ints, window: int) -> Floats:
        """Return the mean of each of `series` over the `window` periods before `stop`; NaN if none was observed."""
        width = self.totals.shape[1]
        high, low = (series * width + np.clip(edge, 0, width - 1) for edge in (stop, stop - window))
        total, count = (table.take(high) - table.take(low) for table in (self.totals, self.counts))
        return divide(total, count, np.nan)


class History:
    """Running means of the sales `y`, (n, T), and of whether anything sold. Returns count as zero."""

    def __init__(self, y: Floats, frequency: Frequency) -> None:
        self.frequency, self.year, self.length = frequency, round(frequency.year), y.shape[1]
        self.sales, self.selling = RollingMean(np.maximum(y, 0)), RollingMean(np.sign(np.maximum(y, 0)))

    def level(self, series: Ints, known: Ints) -> Floats:
        """Return the level that is the unit of the features and of the target.

        It is a weighted mean of the sales in about the last two months, the last year and the whole history.

        Args:
            series: The series of each row.
            known: The number of periods before each row's cut-off.

        Returns:
            The levels in the units of the sales; NaN for a series that has not sold yet.
        """
        # A few weeks of an item that seldom sells say little about its level.
        share = zero_filled(self.selling.mean(series, known, self.length))
        total, weights = np.zeros((2, *share.shape))
        preferences: tuple[Floats | float, ...] = (0.5 * share**2, 0.4 * share, 0.1)
        for window, weight in zip((max(3, self.year // 6), self.year, self.length), preferences, strict=True):
            average = self.sales.mean(series, known, window)
            total += weight * zero_filled(average)
            weights += weight * ~np.isnan(average)
        levels = divide(total, weights)
        return np.where(levels > 0, levels, np.nan)

    def earlier_years(self, rows: Rows) -> list[Floats]:
        """Return five features, each (rows,), from the same time of year in the last three years.

        They are the target period's sales over the level at the cut-off, in those years; the recent sales over the
        level, now against then; the target's seasonal index, plain and smoothed; and the latest year's target sales
        over today's level.
        """
        series, known, target, average = rows.series, rows.known, rows.target, self.sales.mean
        year, smooth = (364, 7) if self.frequency is Frequency.DAILY else (self.frequency.year, 3)
        lags = np.round((np.ceil((rows.step + 1) / year) + np.arange(3)[:, None]) * year).astype(int)
        recent, now, then = WINDOWS[self.frequency][2], self.level(series, known), self.level(series, known - lags)
        point = average(series, target - lags + 1, 1)
        near = average(series, np.minimum(target - lags + 1 + smooth // 2, known), smooth)
        around = average(series, np.minimum(target - lags + self.year // 2, known), self.year)
        yearly = average(series, known, self.year) / now
        momentum = average(series, known, recent) / now / (mean(average(series, known - lags, recent) / then, 0) + 0.05)
        seasonal = [mean(divide(value, around, np.nan), 0) * yearly for value in (point, near)]
        return [mean(point / then, 0), momentum, *seasonal, point[0] / now]


@dataclass(frozen=True, eq=False)
class Features:
    """What the features need from the whole panel. It is learnt once, and then serves every chunk of series.

    Attributes:
        peers: For some attributes and for the panel, the mean relative sales of each attribute value. A last row of
            gaps serves unknown values.
        drivers: The drivers' scaling.
        typical: The median over the series of their mean absolute sales.
    """

    peers: dict[str, History]
    drivers: Drivers
    typical: float

    @classmethod
    def learn(cls, panel: Panel) -> Self:
        """Measure the peers' sales, the drivers' scaling and the typical size of a series on `panel`."""
        sizes = {name: len(np.unique(codes)) for name, codes in panel.attributes.items()}
        names = sorted((name for name, size in sizes.items() if 1 < size <= panel.size / 4), key=lambda n: -sizes[n])
        names = names[:PEER_ATTRIBUTES]
        sales = np.maximum(panel.y, 0)
        relative = divide(sales, mean(sales)[:, None], np.nan)
        filled, seen = zero_filled(relative), 1.0 * ~np.isnan(relative)
        peers = {}
        for name in (*names, PANEL):
            members = membership(codes_of(panel)[name])
            means = divide(members.T @ filled, members.T @ seen, np.nan)
            peers[name] = History(np.pad(means, ((0, 1), (0, 0)), constant_values=np.nan), panel.calendar.frequency)
        return cls(peers, Drivers.learn(panel, names), float(median(mean(np.abs(panel.y)))) or 1.0)

    def of(self, panel: Panel, rows: Rows) -> tuple[Floats, Floats, Floats]:
        """Compute the features of some forecasts.

        Args:
            panel: The series.
            rows: The forecasts, with fields of shape (rows,).

        Returns:
            The features, (rows, features), with NaN for unknown ones; each row's level in the units of the sales,
            (rows,); and its roughness, (rows,), which is the mean absolute change between periods as a share of the
            level.
        """
        frequency, (series, known, step) = panel.calendar.frequency, rows
        history = History(panel.y, frequency)
        level = history.level(series, known)
        changes = RollingMean(np.abs(np.diff(panel.y, prepend=np.nan)))
        last_sale = np.maximum.accumulate(np.where(panel.y > 0, np.arange(panel.length), -1), axis=1)
        columns = [
            step,
            np.log(level / self.typical),
            *(history.sales.mean(series, known, window) / level for window in WINDOWS[frequency]),
            history.selling.mean(series, known, history.year),
            changes.mean(series, known, history.year) / level,
            known - last_sale[series, known - 1],
            np.minimum(history.sales.counts[series, known], history.year),
            *history.earlier_years(rows),
            *_calendar(panel, rows),
            *(_same_days(panel, history, rows) if frequency is Frequency.DAILY else ()),
            *self._drivers(panel, rows),
            *(codes[series] for codes in panel.attributes.values()),
        ]
        for name, peers in self.peers.items():
            codes, unknown = codes_of(panel)[name][series], len(peers.sales.totals) - 1
            keys = np.where((codes >= 0) & (codes < unknown), codes, unknown), np.minimum(known, peers.length), step
            shape = (unknown + 1, peers.length + 1, step.max() + 1)
            # Series with the same attribute value share these features, so each is computed once.
            distinct, places = np.unique(np.ravel_multi_index(keys, shape), return_inverse=True)
            columns += [each[places] for each in peers.earlier_years(Rows(*np.unravel_index(distinct, shape)))[:3]]
        roughness = np.nan_to_num(changes.mean(series, known, panel.length) / level, nan=1.0)
        # Rounding keeps the trees the same when the units change the last digits.
        return np.array(columns).T.round(5), level, roughness

    def _drivers(self, panel: Panel, rows: Rows) -> list[Floats]:
        terms = self.drivers.terms(panel, rows.target.max() + 1)
        if not terms:
            return []
        quarter = max(round(panel.calendar.frequency.year / 4), 1)
        lately = [
            RollingMean(driver.T).mean(rows.series, rows.known, quarter)
            for driver in np.moveaxis(terms[0].columns, 2, 0)
        ]
        planned, others = (term.columns[rows.target, rows.series].T for term in terms)
        return [*planned, *(planned - lately), *others]


def _calendar(panel: Panel, rows: Rows) -> list[Floats]:
    """Return the target's time of year and its days from Easter, and below monthly data its date and weekday."""
    length = rows.target.max() + 1
    days = panel.calendar.bounds(length)[1]
    from_easters = (days[:, None] - common_events(days)[0].days).astype(int)
    columns = [
        panel.calendar.phase(length),
        from_easters[np.arange(length), np.abs(from_easters).argmin(1)].clip(-30, 30),
    ]
    if not panel.calendar.frequency.months:
        columns += [day_of_month(days), days_to_month_end(days), weekday(days)]
    return [column[rows.target] for column in columns]


def _same_days(panel: Panel, history: History, rows: Rows) -> list[Floats]:
    """Return the sales on the same weekday of recent weeks, and on the same date of recent months."""
    series, known, step = rows
    average, level = history.sales.mean, history.level(series, known)
    weeks = average(series, rows.target + 1 - 7 * (step // 7 + np.arange(1, 13)[:, None]), 1)
    days = panel.calendar.dates(rows.target.max() + 1)
    months = days.astype("M8[M]") - np.arange(1, 7)[:, None]
    dates = np.minimum(months.astype("M8[D]") + day_of_month(days), (months + 1).astype("M8[D]") - 1)
    earlier = (dates - days[0]).astype(int)[:, rows.target]
    shares = divide(average(series, earlier + 1, 1), average(series, np.minimum(earlier + 15, known), 28), np.nan)
    return [mean(weeks[:4], 0) / level, mean(weeks, 0) / level, mean(np.where(earlier < known, shares, np.nan), 0)]
