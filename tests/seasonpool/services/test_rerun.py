from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Tables
from seasonpool.reporting.terminal.outcome import outcome_rows
from seasonpool.services.compare import compare
from tests.seasonpool.support import rerun, retrain, sales


@pytest.mark.parametrize("model", ["auto", "level"])
def test_a_rerun_needs_only_the_release(home, tmp_path, monkeypatch, model):
    source, events = tmp_path / "sales.csv", tmp_path / "events.csv"
    sales().write_csv(source)
    events.write_text("event,date\nfair,2022-06-06\nfair,2023-06-05\nfair,2024-05-06\n")
    parent = retrain(home, str(source), model=model, events=str(events)).execute()
    source.unlink(), events.unlink()
    monkeypatch.setenv("SEASONPOOL_HORIZON", "9")
    again = rerun(home, "audit").execute()
    for name in set(parent.tables) - {Tables.track_record}:
        assert_frame_equal(again.scan(name).collect(), parent.scan(name).collect(), check_exact=True)
    expected = {"parent": parent.id, "reason": "audit", "data": parent.manifest.data, "same_as_parent": True}
    assert expected.items() <= vars(again.manifest).items() and again.manifest.resumed == []


def test_as_of_equals_a_run_on_the_data_of_that_day(home):
    retrain(home, model="ta").execute()
    earlier = rerun(home, as_of=sales(110)["ds"].max()).execute().forecasts.collect()
    then = retrain(home / "then", sales(110), model="ta").execute().forecasts.collect()
    assert_frame_equal(earlier.join(then, on="unique_id", how="semi").drop("group"), then.drop("group"))


def test_a_partial_rerun_changes_only_what_was_chosen(home):
    parent = retrain(home).execute()
    whole = retrain(home / "whole", model="ta").execute()
    outsider = parent.series.filter(pl.col("group") != "G01")["unique_id"][0]
    part = rerun(home, groups=["G01"], series=[outsider], model="ta").execute()

    chosen = parent.series.filter((pl.col("group") == "G01") | (pl.col("unique_id") == outsider))
    inside = pl.col("unique_id").is_in(chosen["unique_id"].implode())
    for rows, source, model in ((inside, whole, "ta"), (~inside, parent, "seasonal-naive")):
        assert_frame_equal(part.forecasts.collect().filter(rows), source.forecasts.collect().filter(rows))
        columns = ["unique_id", "ds", "fitted"]
        assert_frame_equal(
            part.components.collect().filter(rows)[columns], source.components.collect().filter(rows)[columns]
        )
        assert_frame_equal(
            part.backtest.collect().filter(rows).drop("model"),
            source.backtest.collect().filter(rows, model=model).drop("model"),
        )
    total = part.totals.collect().filter(pl.col("attribute").is_null())["forecast"].sum()
    assert total == pytest.approx(part.forecasts.collect()["forecast"].sum())
    assert rerun(home).execute().manifest.same_as_parent


@pytest.mark.parametrize("settings", [{"model": "hw", "reconcile": "shrunk"}, {"model": "auto"}])
def test_refitting_with_the_same_model_reconciles_to_the_same_numbers(home, settings):
    parent = retrain(home, **settings).execute()
    part = rerun(home, series=["item-01,item-02"]).execute()
    for name in (Tables.forecasts, Tables.scores, Tables.series):
        assert_frame_equal(part.scan(name).collect(), parent.scan(name).collect())


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"groups": ["G99"]}, "no 'G99'.*G01"),
        ({"series": ["item-01,nope"]}, "no 'nope'"),
        ({"groups": ["G01"], "model": "nope"}, "no model"),
        ({"groups": ["G01"], "as_of": date(2024, 1, 1)}, "cannot go with"),
        ({"release": "nope"}, "no release"),
    ],
)
def test_a_wrong_request_is_refused(home, request_, message):
    retrain(home).execute()
    with pytest.raises(InputError, match=message):
        rerun(home, **request_).execute()


def test_compare_measures_what_changed(home, command):
    a, b = retrain(home).execute(), retrain(home, model="hw", force=True).execute()
    found = compare(a, b)
    assert found.facts.rows() == [("setting model", "seasonal-naive", "hw")]

    def error(release):
        rows = release.backtest.collect().filter(model=release.summary.model)
        return ((rows["forecast"] - rows["y"]).abs() / rows["scale"]).mean()

    overall = found.errors.row(0, named=True)
    assert (overall["a"], overall["b"]) == pytest.approx((error(a), error(b)))
    assert overall["low"] < overall["change"] == pytest.approx(100 * (error(b) / error(a) - 1))
    assert overall["change"] < overall["high"]
    assert set(found.errors["by"]) == {"published", "model", "horizon", "group"}
    assert found.errors.filter(by="model", key="seasonal-naive")["change"].item() == 0
    moved = a.forecasts.collect().with_columns(moved=(pl.col("forecast") - b.forecasts.collect()["forecast"]).abs())
    assert found.changes["unique_id"][0] == moved.group_by("unique_id").agg(pl.sum("moved")).sort("moved")[-1, 0]
    assert command("compare").output == command("compare", a.id, b.id).output
    assert "identical" in command("compare", a.id, a.id).output


def test_compare_copes_with_other_data(home, command):
    retrain(home).execute()
    retrain(home, sales(121)).execute()
    assert all(text in command("compare").output for text in ("data digest", "different cut-offs"))
    retrain(home, sales().with_columns(pl.col("unique_id") + "x"), holdouts=0, force=True).execute()
    assert "no series and date in common" in command("compare").output
    assert command("compare", "0" * 32).exit_code == 2


def test_a_partial_rerun_names_the_models_that_ran(home, command):
    groups = retrain(home).execute().series["group"]
    rerun(home, series=["item-01", "item-02"], model="ts").execute()
    second = rerun(home, series=["item-02"], model="level").execute()
    name = "seasonal-naive (level for 1 series, ts for 1 series)"
    assert f"by {name}," in dict(outcome_rows(second))["Forecast"]
    assert f"B  {second.id}, {name}" in command("compare").stdout and name in command("releases").stdout
    whole = rerun(home, groups=groups.unique().to_list(), model="level").execute()
    assert "by level," in dict(outcome_rows(whole))["Forecast"]
