"""A plug-in model: the mean of the same period in the last few cycles."""

import polars as pl

import seasonpool


class SeasonalMean(seasonpool.Model):
    def __init__(self, season: int = 12, cycles: int = 3) -> None:  # these are its --model-options
        self.season, self.cycles = season, cycles

    def refusals(self, history: pl.DataFrame) -> dict[str, pl.Series]:
        young = history.group_by("unique_id").len().filter(pl.col("len") < self.season)
        return {"less than one cycle of sales": young["unique_id"]}

    def forecast(self, history: pl.DataFrame, horizon: int, future: pl.DataFrame) -> pl.DataFrame:
        row = pl.int_range(pl.len()).over("unique_id")
        age = pl.len().over("unique_id") - row  # 1 for the last period
        recent = history.with_columns(slot=-age % self.season).filter(age <= self.season * self.cycles)
        usual = recent.group_by("unique_id", "slot").agg(forecast=pl.col("y").mean())
        return future.with_columns(slot=row % self.season).join(usual, on=["unique_id", "slot"])
