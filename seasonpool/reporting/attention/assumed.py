"""Flags from one run alone: what the run assumed about an item, and where its forecast is doubtful."""

import math
from datetime import date

import polars as pl

from forecasting.cleaning.screening import SeriesState
from seasonpool.domain.wording import counted
from seasonpool.reporting.attention.flags import ITEM, ITEM_GAP, Flag, Row
from seasonpool.reporting.sections.knowledge import lifecycle_items
from seasonpool.reporting.view import YEAR, View
from seasonpool.reporting.words import amount, change, percent, period

LARGE_SWING = 0.3  # the share by which a forecast must differ from the sales a year earlier
POOR_ERROR = 0.2  # the WAPE that an item must exceed; it must also exceed twice the WAPE of all items
STATE = pl.col("state")


class ModelFlags:
    """The flags on a run's baseline. No override changes them, so they can be kept for all of the run's releases."""

    def __init__(self, view: View) -> None:
        self.view = view
        assumptions = view.results.assumptions.collect()
        out_of_stock = pl.col(ITEM).is_in(assumptions.filter(kind="Out of stock")[ITEM].implode())
        self._facts = view.facts.with_columns(
            # Where nothing says how far off a forecast is, its own uncertainty is at stake.
            stake=pl.max_horizontal("margin", ITEM_GAP * pl.col("forecast").abs()),
            # Whatever is odd about an item that has stopped selling is as old as its last sale.
            since=pl.when(out_of_stock | (STATE == SeriesState.DISCONTINUED)).then("last"),
        )
        # The planner has announced these launches and ends, so their effects are no surprise.
        self._unplanned = self._facts.join(lifecycle_items(view), on=ITEM, how="anti")
        self._swings = self._far_from_last_year()
        self._standing = [self._outliers(), self._poor(), self._young(), self._discontinued(), self._fallbacks()]
        self._standing += self._assumptions(assumptions)

    def flags(self, published: View) -> list[Flag]:
        """Return the flags of one of the run's releases."""
        return [self._unlike_last_year(published), *self._standing]

    def _when(self, day: date) -> str:
        return period(day, self.view.frequency)

    def _far_from_last_year(self) -> pl.DataFrame:
        view = self.view
        year_ago = view.periods.tail(view.horizon)["year_ago"]
        explained = view.results.outliers.collect().filter(pl.col("ds").is_in(year_ago.implode()))
        comparable = self._unplanned.filter(STATE == SeriesState.ACTIVE, pl.col("year_earlier") > 0, known=view.horizon)
        return comparable.join(explained, on=ITEM, how="anti").filter(_swings("forecast"))

    def _unlike_last_year(self, published: View) -> Flag:
        """The baseline and the published forecast must both be far off: an override is no news, and may be the cure."""
        forecasts = published.results.forecasts.join(self._swings.lazy(), on=ITEM, how="semi")
        totals = forecasts.group_by(ITEM).agg(published=pl.sum("forecast")).collect()
        gap = pl.col("published") - pl.col("year_earlier")
        return Flag(
            "Unlike last year",
            self._swings.join(totals, on=ITEM).filter(_swings("published")).with_columns(stake=gap, occasion=gap > 0),
            lambda row: (
                f"Forecast {amount(row['published'])}, against {amount(row['year_earlier'])} in the same "
                f"{self.view.span} a year earlier ({change(row['published'] / row['year_earlier'] - 1)})."
            ),
        )

    def _outliers(self) -> Flag:
        outliers = self.view.results.outliers.collect().sort("ds").group_by(ITEM)
        latest = outliers.agg(pl.last("y"), since=pl.last("ds"), occasion=pl.last("ds"), more=pl.len() - 1)

        def sentence(row: Row) -> str:
            more = f" (like {counted(row['more'], 'earlier value')})" if row["more"] else ""
            return (
                f"{amount(row['y'])} in the {self.view.frequency.unit} of {self._when(row['since'])} is far above its "
                f"other sales and was set aside{more}. If it is a typing error, correct the source."
            )

        return Flag("Outlier", latest.join(self._facts.select(ITEM, "stake"), on=ITEM), sentence)

    def _poor(self) -> Flag:
        usual = self.view.summary.own_scores.wape or 0.0
        costly = pl.col("miss") >= pl.col("miss").mean()  # small items are always hard, and seldom matter
        poor = STATE != SeriesState.DISCONTINUED, pl.col("wape") > max(POOR_ERROR, 2 * usual), costly
        stake = pl.min_horizontal(pl.col("miss") * self.view.horizon, pl.col("forecast").abs())
        return Flag(
            "Poor hold-out",
            self._unplanned.filter(*poor).with_columns(stake=stake),
            lambda row: (
                f"Tests missed by {percent(row['wape'])} of its sales (all items: {percent(usual)})."
                + " Seasonal naive did better." * ((row["mase"] or 0) > (row["naive_mase"] or math.inf))
            ),
        )

    def _young(self) -> Flag:
        """An item has only one state, so one whose few sales are all alike is young though its state is constant."""
        view = self.view
        recent = view.periods["ds"].head(view.length).tail(YEAR[view.frequency] - 1)
        selling = pl.col("last").is_not_null() & ~STATE.is_in([SeriesState.DISCONTINUED, SeriesState.ONE_SEASON])
        young = (STATE == SeriesState.YOUNG) | (selling & pl.col("first").is_in(recent.implode()))
        return Flag(
            "Young",
            self._facts.filter(young, pl.col("first").is_not_null()),
            lambda row: f"First sold {self._when(row['first'])}, so it has not yet seen a whole year.",
        )

    def _discontinued(self) -> Flag:
        return Flag(
            "Discontinued",
            self._unplanned.filter(STATE == SeriesState.DISCONTINUED).with_columns(
                stake="year_earlier", occasion="last"
            ),
            lambda row: f"Last sold {self._when(row['last'])}, so the model expects little or nothing of it.",
        )

    def _fallbacks(self) -> Flag:
        fallen = self._unplanned.filter(pl.col("cause") != "", pl.col("cause") != pl.col("model"))
        return Flag(
            "Fallback",
            fallen.with_columns(occasion="cause"),
            lambda row: f"Forecast by {row['model']} in place of {self.view.model}: {row['cause']}.",
        )

    def _assumptions(self, table: pl.DataFrame) -> list[Flag]:
        """Flag each item's latest assumption of each kind."""
        start, end, last = pl.col("start"), pl.col("end"), self.view.summary.last
        latest = table.sort("end", maintain_order=True).unique([ITEM, "kind"], keep="last", maintain_order=True)
        # A spell that is over dates from its end, and one that goes on from its start. The dates of "One season" are
        # long past, but what it assumes is about the coming season.
        dated = pl.when(pl.col("kind") != "One season").then(pl.when(end < last).then(end).otherwise(start))
        rows = latest.join(self._facts.select(ITEM, "stake", "since"), on=ITEM).with_columns(
            since=pl.min_horizontal(dated, "since"),
            occasion=pl.when(start <= last).then(start),  # dates in the future move on with every run
        )

        def sentence(row: Row) -> str:
            span = " to ".join(dict.fromkeys(self._when(row[edge]) for edge in ("start", "end")))
            return f"{span}: {row['text']} {row['remedy']}"

        return [Flag(each["kind"][0], each, sentence) for each in rows.sort("kind").partition_by("kind")]


def _swings(forecast: str) -> pl.Expr:
    gap = (pl.col(forecast) - pl.col("year_earlier")).abs()
    return (gap > LARGE_SWING * pl.col("year_earlier")) & (gap > 2 * pl.col("margin"))
