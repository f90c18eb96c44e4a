"""Simulated lives of items, with known true means, for counting the forecasts that a planner would call absurd.

Each item has an ordinary season and trend, and then something happens to it. Times are in years from the forecast
origin, so the same lives can be drawn at any frequency.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Mask, Names
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel

CATEGORIES = 4  # the number of categories, each with its own season
PROMOTION = "promotion"  # the name of the driver
ORDINARY, MIXTURE = "ordinary", "mixture"  # the kinds of item to which nothing happens, and to which two things happen
BLUNDER = 2.0  # the factor by which a horizon's total may miss the truth
SLACK = 0.05  # a miss below this share of the usual sales over a horizon is no blunder, as happens out of season
MIN_SLACK = 2.0  # nor is a miss of up to this many units
SHOWN = 1.4  # a lumpy item's past sales must be within this factor of their mean for its forecast to be judged


@dataclass
class Life:
    """One item while it is being simulated. Every array covers the history and the horizon, (T + H,).

    Attributes:
        rng: The random generator.
        frequency: The length of a period.
        time: The middle of each period, in years from the forecast origin. It is negative in the history.
        mean: The true expected sales.
        chance: A factor on the mean for accidents that no forecast should repeat, such as 0 in a stock-out. NaN makes a
            gap.
        promotion: 1 in a period with a promotion, and otherwise 0.
    """

    rng: np.random.Generator
    frequency: Frequency
    time: Floats
    mean: Floats
    chance: Floats
    promotion: Floats

    def ago(self, least: float, most: float, periods: int = 0) -> float:
        """Draw a (negative) time between `least` and `most` years ago, and at least `periods` periods ago."""
        least = max(least, periods / self.frequency.year)
        return -self.rng.uniform(least, max(most, least))

    def span(self, end: float, years: float) -> Mask:
        """Return the periods in the `years` before the time `end`, (T + H,). The span is at least one period long."""
        return (self.time < end) & (self.time >= end - max(years, 1 / self.frequency.year))


def _launch(life: Life) -> None:
    ramp = life.rng.uniform(0.04, 0.15)
    start = life.ago(0.1, 0.8, periods=4) - ramp
    life.mean *= np.clip((life.time - start) / ramp, 0, 1)
    life.chance[life.time < start] = life.rng.choice([np.nan, 0])


def _phase_out(life: Life) -> None:
    half_life = life.rng.uniform(0.4, 1.0)
    life.mean *= 0.5 ** (np.maximum(life.time - life.ago(0.8, 2.5), 0) / half_life)


def _short_season(life: Life) -> None:
    width = max(life.rng.uniform(0.05, 0.2), 1.5 / life.frequency.year)
    # Half of the seasons reach into the horizon, however short it is.
    start = life.rng.choice([life.rng.random(), life.rng.uniform(-width, life.time[-1])])
    years, place = np.divmod(life.time - start, 1)
    shape = np.sin(np.pi * np.minimum(place / width, 1) ** life.rng.uniform(0.7, 1.5)).round(9)
    life.mean *= 4 * shape + life.rng.choice([0, 0, 0.05])
    years = (years - years.min()).astype(int)
    life.chance *= life.rng.lognormal(0, 0.1, years.max() + 1)[years]


def _outage(life: Life) -> None:
    """Add three stock-outs, each 0.5 to 1.5 times the item's usual length. The last may still be going on."""
    usual = life.rng.uniform(0.02, 0.08)
    for end in (life.ago(1.2, 1.7), life.ago(0.2, 0.7, periods=4)):
        life.chance[life.span(end, usual * life.rng.uniform(0.5, 1.5))] = 0
    if life.rng.random() < 0.5:
        life.chance[life.span(life.ago(0.05, 0.1), usual * life.rng.uniform(0.5, 1.5))] = 0
        return
    lasted = usual * life.rng.random()
    life.chance[life.span(0, lasted)] = 0
    ended = np.interp(lasted + life.time, (max(lasted, usual / 2), 1.5 * usual), (0, 1))
    life.mean *= np.where(life.time > 0, ended, 1)


def _level_shift(life: Life) -> None:
    life.mean[life.time > life.ago(0.1, 1.5, periods=4)] *= life.rng.uniform(2, 4) ** life.rng.choice([-1, 1])


def _bulk_order(life: Life) -> None:
    life.chance[life.span(life.ago(0, 1.2, periods=1), 0)] *= life.rng.uniform(8, 25)


def _lumpy(life: Life) -> None:
    share = life.rng.uniform(0.1, 0.3) * (2 if life.frequency.months else 1)
    sizes = life.rng.lognormal(-(0.7**2) / 2, 0.7, len(life.time))
    life.chance *= (life.rng.random(len(life.time)) < share) * sizes / share


def _shock(life: Life) -> None:
    factor = life.rng.choice([life.rng.uniform(0.03, 0.35), life.rng.uniform(2.5, 5)])
    life.chance[life.span(life.ago(0.5, 1.0), life.rng.uniform(0.1, 0.3))] *= factor


def _promotions(life: Life) -> None:
    weeks = ((life.time - life.time[0]) * min(life.frequency.year, 52)).round().astype(int)
    life.promotion[:] = (life.rng.random(weeks.max() + 1) < 0.15)[weeks]
    life.mean *= life.rng.uniform(1.5, 4) ** life.promotion


def _closure(life: Life) -> None:
    if life.frequency is Frequency.DAILY:
        weekday = np.arange(len(life.time)) % 7 == life.rng.integers(7)
        life.mean[weekday & (life.time > life.ago(0.15, 3))] = 0
    else:
        life.mean[(life.time - life.rng.random()) % 1 < life.rng.uniform(1 / life.frequency.year, 0.15)] = 0


# What can happen to an item: each function changes a Life in place.
KINDS: dict[str, Callable[[Life], None]] = {
    "launch": _launch,
    "phase-out": _phase_out,
    "short season": _short_season,
    "outage": _outage,
    "level shift": _level_shift,
    "bulk order": _bulk_order,
    "lumpy": _lumpy,
    "shock": _shock,
    "promotions": _promotions,
    "closure": _closure,
}
# The pairs of kinds that a mixture can have. A short season or lumpy sales hide most other changes until too late, so
# they are paired only with what they leave visible.
MIXTURES = (
    *(("launch", other) for other in ("promotions", "bulk order")),
    *(("phase-out", other) for other in ("outage", "promotions", "bulk order", "closure", "short season")),
    *(("level shift", other) for other in ("outage", "bulk order", "promotions", "closure")),
    *(("shock", other) for other in ("outage", "promotions", "closure")),
    ("short season", "promotions"),
    ("lumpy", "closure"),
)


@dataclass(frozen=True, eq=False)
class Lives:
    """Simulated items, with the truth to judge their forecasts by.

    Attributes:
        panel: Their history.
        kinds: What happened to each, (n,).
        truth: The true mean of future sales, (n, H).
        slack: The miss in the horizon's total that is too small to count, in units, (n,).
        shown: Whether the history shows the truth, (n,). It does not if a lumpy item's sales were, by luck, far from
            their mean.
    """

    panel: Panel
    kinds: Names
    truth: Floats
    slack: Floats
    shown: Mask

    def blunders(self, forecast: Floats) -> Mask:
        """Return the items, (n,), whose `forecast`, (n, H), adds up to over twice or under half the truth.

        Misses within the `slack`, and items whose history does not show the truth, are not counted.
        """
        total, truth = forecast.sum(1), self.truth.sum(1)
        near = (total <= BLUNDER * truth) & (total >= truth / BLUNDER)
        return self.shown & ~near & ~(np.abs(total - truth) <= self.slack)


def simulate_lives(
    series: int, frequency: Frequency, seed: int = 0, years: float = 3, kinds: Sequence[str] = ()
) -> Lives:
    """Simulate items to which awkward things happen.

    Args:
        series: The number of items.
        frequency: The length of a period. The horizon is the usual one for this frequency.
        seed: The random seed.
        years: The length of the history.
        kinds: The kinds to give the items in turn: keys of KINDS, ORDINARY or MIXTURE. By default a third of the items
            are ordinary, and the rest are of every kind.
    """
    rng = np.random.default_rng(seed)
    length, horizon = round(years * frequency.year), frequency.horizon
    start = np.datetime64("2021-01-04") + 7 * rng.integers(52)
    calendar = Calendar(frequency, start.astype("M8[M]").astype("M8[D]") if frequency.months else start)
    time = (np.arange(length + horizon) - length + 0.5) / frequency.year
    seasons = rng.uniform(0.1, 0.4, (CATEGORIES, 1)) * np.cos(2 * np.pi * (time - rng.random((CATEGORIES, 1))))
    if frequency is Frequency.DAILY:
        seasons += rng.normal(0, 0.15, (CATEGORIES, 7))[:, np.arange(len(time)) % 7]
    category = rng.integers(CATEGORIES, size=series)
    names = np.resize(np.array(kinds or [*KINDS, MIXTURE, MIXTURE, *[ORDINARY] * 6], dtype=object), series)

    lives = []
    for name, season in zip(names, seasons[category], strict=True):
        size = rng.lognormal(8, 1) / frequency.year ** (1 if frequency.months else 0.9)
        mean = size * np.exp(season + rng.normal(0, 0.05) * time)
        life = Life(rng, frequency, time, mean, np.ones(len(time)), np.zeros(len(time)))
        for kind in MIXTURES[rng.integers(len(MIXTURES))] if name == MIXTURE else {name} - {ORDINARY}:
            KINDS[kind](life)
        lives.append(life)

    mean, chance, promotion = (
        np.array([getattr(life, part) for life in lives]) for part in ("mean", "chance", "promotion")
    )
    rate = (mean * chance)[:, :length]
    shape = rng.uniform(0.05, 0.25, (series, 1)) ** -2
    y = np.where(np.isnan(rate), np.nan, rng.poisson(np.nan_to_num(rate) * rng.gamma(shape, 1 / shape, rate.shape)))
    last_year = (time < 0) & (time > -1)
    lumpy = np.array([(life.chance == 0).mean() > 0.3 and life.mean[0] > 0 for life in lives])
    luck = [np.nansum(y[:, past[:length]], 1) / mean[:, past].sum(1) for past in (last_year, time < 0)]
    shown = ~lumpy | ((np.min(luck, 0) > 1 / SHOWN) & (np.max(luck, 0) < SHOWN))
    drivers = {PROMOTION: promotion} if promotion.any() else {}
    slack = np.maximum(SLACK * horizon * mean[:, last_year].mean(1), MIN_SLACK)
    return Lives(Panel(y, calendar, {"category": category}, drivers), names, mean[:, length:], slack, shown)
