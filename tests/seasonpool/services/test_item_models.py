"""The item list's `forecast_model` chooses a model for some items, in every command that forecasts."""

import polars as pl
import pytest

import seasonpool
from seasonpool.storage.distributions import published_table
from tests.seasonpool.support import QUICK, rerun, retrain, sales

FEW = sales(120, 6)
IDS = FEW["unique_id"].unique().sort()


def item_list(folder, *models):
    pl.DataFrame({"unique_id": IDS, "forecast_model": models}).write_csv(folder / "items.csv")
    return str(folder / "items.csv")


def test_the_chosen_models_forecast_and_are_tested(tmp_path):
    items = item_list(tmp_path, "Level", "hw", "seasonal-naive", None, None, "level")
    release = retrain(tmp_path / "home", FEW, items=items).execute()
    assert release.series["model"].to_list() == ["level", "hw", "seasonal-naive", "seasonal-naive", "level", "level"]
    assert release.series["cause"][4]  # this item is too new for the benchmark, so it has the fallback
    assert release.summary.model_name == "seasonal-naive (hw for 1 series, level for 2 series)"
    assert seasonpool.forecast(FEW, items=items, quantiles=[0.3], **QUICK).equals(published_table(release, [0.3]))
    assert rerun(tmp_path / "home").execute().manifest.same_as_parent

    def numbers(run, item):
        tested = run.backtest.filter(unique_id=item, model=run.summary.model).sort("cutoff", "step")
        return (
            pl.concat(
                [each.select("forecast") for each in (run.forecasts.filter(unique_id=item), tested)],
                how="vertical_relaxed",
            )
            .collect()["forecast"]
            .to_list()
        )

    for model, item in (("level", IDS[0]), ("seasonal-naive", IDS[3])):
        alone = retrain(tmp_path / model, FEW, model=model).execute()
        assert numbers(release, item) == pytest.approx(numbers(alone, item))


@pytest.mark.parametrize("name", ["hww", "mypackage.models:Mine"])
def test_a_model_that_is_not_registered_is_refused_with_its_row(tmp_path, name):
    items = item_list(tmp_path, None, name, None, None, None, None)
    with pytest.raises(seasonpool.InputError, match=f"3 of .*items.csv has the model '{name}', which is not one of"):
        seasonpool.forecast(FEW, items=items, **QUICK)
