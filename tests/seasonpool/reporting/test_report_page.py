import base64
import gzip
import json
import re
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest

from seasonpool.domain.release import Manifest, Tables, Verdict
from seasonpool.planning.aggregation import aggregate
from seasonpool.reporting import render, words
from seasonpool.reporting.attention.agenda import Agenda, RunFlags
from seasonpool.reporting.charts.accuracy import horizon_chart, level_chart
from seasonpool.reporting.sections import items, outlook, seasons, trust
from seasonpool.reporting.view import View
from seasonpool.storage.store.earlier import EarlierRuns


def text_of(page):
    body = re.sub(r"<(script|style)\b.*?</\1>", " ", page, flags=re.S)
    return " ".join(re.sub(r"<[^>]*>", "", body).split())


def changed(results, **tables):
    return results.with_tables({getattr(Tables, name): frame for name, frame in tables.items()})


def agenda_of(results, last=None):
    view = View(results)
    return Agenda(view, RunFlags(view, Manifest(), EarlierRuns(last)))


def test_the_questions_come_in_order_with_the_release_facts(shop):
    about = Manifest(id="R1", reason="new prices", settings={"as_of": "2024-12-30"}, timings={"fit": 1.25})
    text = text_of(render(shop, replace(about, gate=Verdict(False, reasons=["Half the series are gone."]))))
    questions = ["What will we sell", "What needs my attention", "Can I trust it", "Why this number", "How was it made"]
    places = [text.index(question) for question in questions]
    assert places == sorted(places)
    for fact in ("Release R1", "new prices", "as-of2024-12-30", "fit1.2 s", "Half the series are gone."):
        assert fact in text


def test_the_total_is_the_published_one_beside_the_same_weeks_last_year(shop, sales):
    answer, forecasts = outlook.answer(View(shop)), shop.forecasts.collect()
    year_ago = sales.filter((pl.col("ds") + timedelta(weeks=52)).is_in(forecasts["ds"].implode()))["y"].sum()
    assert answer.sums.forecast == pytest.approx(forecasts["forecast"].sum())
    assert answer.sums.change == pytest.approx(forecasts["forecast"].sum() / year_ago - 1)
    assert [each.hi_80 for each in answer.future] == pytest.approx(aggregate(shop)["hi_80"].to_list())
    assert answer.whole.rows["y"].sum() == sales["y"].sum()

    garden = next(chart for chart in answer.breakdowns[0].charts if chart.title == "garden")
    wanted = aggregate(shop, "dept = 'garden'")["lo_95"].to_list()
    assert garden.rows["lo_95"].drop_nulls().to_list() == pytest.approx(wanted)


def test_each_awkward_item_is_flagged_for_its_own_reason_and_ranked(shop, names):
    lines = agenda_of(shop).listing({}, "all").lines
    reasons = {line.name: line.reasons for line in lines}
    assert "500,000 in the week of 22 Apr 2024" in reasons["typo"]["Outlier"]
    assert "Last sold 20 May 2024" in reasons["gone"]["Discontinued"]
    assert "First sold 1 Jul 2024" in reasons[names[1]]["Young"]
    assert "Poor hold-out" in reasons["erratic"]
    assert not [item for item in reasons if item.startswith(("sun", "snow"))]
    assert [line.stake for line in lines] == sorted((line.stake for line in lines), reverse=True)


def test_changes_since_the_last_release_compare_the_same_dates(shop):
    older = shop.forecasts.collect().filter(pl.col("ds") < pl.col("ds").max())
    older = older.with_columns(pl.col("forecast") * pl.when(unique_id="sun-8").then(2).otherwise(1.01))
    listed = pl.concat([shop.items, pl.DataFrame({"unique_id": "dropped", "dept": "ski"})])
    shorter = replace(shop, summary=replace(shop.summary, horizon=shop.summary.horizon - 1))
    agenda = agenda_of(shop, changed(shorter, forecasts=older, items=listed))
    (line,) = [line for line in agenda.listing({}, kind="Changed").lines if line.attribute == "unique_id"]
    assert line.name == "sun-8"
    assert line.stake == pytest.approx(older.filter(unique_id="sun-8")["forecast"].sum() / 2)
    assert "1 item no longer in the input (dropped)" in dict(agenda.notes)["Last release"]


def test_a_last_release_of_another_frequency_is_not_compared(shop, shapes):
    assert "no changes are listed" in text_of(render(shop, Manifest(), EarlierRuns(shapes["daily"])))


def test_fallbacks_are_named(shapes):
    answer = agenda_of(shapes["three weeks"]).listing({})
    fallbacks = shapes["three weeks"].summary.fallbacks
    assert answer.counts.get("Fallback", 0) == sum(each.series for each in fallbacks) > 0
    assert fallbacks[0].cause in answer.lines[0].reasons["Fallback"]


def test_the_error_charts_agree_with_the_scores(shop):
    view, scores = View(shop), shop.scores.collect()
    by_level, by_step = level_chart(view).rows, horizon_chart(view).rows
    for model, name in (("gsi", "This forecast"), ("seasonal-naive", "Seasonal naive")):
        overall = scores.filter(model=model, by="all")["wape"].item()
        assert by_level.filter(model=name, level="Each item")["wape"].item() == pytest.approx(overall)
        assert by_level.filter(model=name, level="All items")["wape"].item() < overall
        assert by_step.filter(model=name)["wape"].to_list() == pytest.approx(
            scores.filter(model=model, by="step")["wape"].to_list()
        )


@pytest.mark.parametrize(
    ("numbers", "said"),
    [
        ((8.0, 3.0, 12.0), "8.0% lower (95% confidence interval: 3.0% to 12.0%)."),
        ((-8.0, -12.0, -3.0), "8.0% higher (95% confidence interval: 3.0% to 12.0%)."),
        ((8.0, -1.0, 12.0), "8.0% lower, a difference that could be chance."),
    ],
)
def test_the_benefit_of_pooling_is_told_whichever_way_it_falls(shop, numbers, said):
    pooling = shop.pooling.collect().with_columns(**dict(zip(("benefit", "low", "high"), numbers, strict=True)))
    assert trust.answer(View(changed(shop, pooling=pooling))).pooling.endswith(said)


@pytest.mark.parametrize(("held", "said"), [(0.7, "too narrow"), (0.82, "as promised"), (0.9, "wider")])
def test_limits_are_judged_against_their_promise(shop, held, said):
    scores = {"gsi": replace(shop.summary.own_scores, coverage_80=held)}
    assert said in trust.answer(View(replace(shop, summary=replace(shop.summary, scores=scores)))).intervals[0].verdict


def test_groups_are_marked_by_their_attributes_and_peaks(shop):
    answer, group = seasons.answer(View(shop)), shop.series.filter(unique_id="sun-1")["group"].item()
    assert answer.marks[group][0].startswith("dept garden: ")
    assert re.search(r"high \w+ Ju[nl]", next(chart.note for chart in answer.patterns if chart.title == group))


def test_an_item_carries_its_numbers_and_what_it_borrowed(shop):
    series = shop.series.with_columns(borrowed=0.72, weight_pooled=0.6, weight_theta=0.4)
    data = items.answer(View(changed(shop, series=series)), ["sun-3"]).data
    details = json.loads(gzip.decompress(base64.b64decode(data["blocks"][0])))[0]
    published = shop.forecasts.collect().filter(unique_id="sun-3")["forecast"].to_list()
    assert details["timeline"]["forecast"][-13:] == pytest.approx(published, abs=0.5)
    assert details["timeline"]["y"][:-13] == shop.sales.collect().filter(unique_id="sun-3")["y"].to_list()
    assert ["Season borrowed", "72%"] in [tile[:2] for tile in details["tiles"]]
    assert "a blend of 60% pooled, 40% theta" in details["story"]


@pytest.mark.parametrize("limits", [{"MAX_ITEMS": 4}, {"MAX_BYTES": 1, "BLOCK": 4}])
def test_a_full_page_keeps_the_largest_and_the_flagged_and_says_so(shop, names, monkeypatch, limits):
    for name, value in limits.items():
        monkeypatch.setattr(items, name, value)
    assert {"typo", "gone", names[0]} < items.answer(View(shop), ["typo", "gone"]).ids
    assert "this page carries 4 of the 20 items" in text_of(render(shop, Manifest()))


def test_every_shape_of_run_reads_well(shapes):
    texts = {name: text_of(render(results, Manifest())) for name, results in shapes.items()}
    for name, text in texts.items():
        assert not re.search(r"\b(None|nan|inf|null)\b", text), name
    assert "has not been tested" in texts["no hold-outs"]
    assert "nothing to pool" in texts["one series"]
    assert "repeating last week" in texts["daily"]
    assert "theta" in texts["daily"]
    assert "3 items never sold" in texts["nothing sold"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.256, "0.256"), (1204.4, "1,204"), (999_960, "1.00M"), (2.3e6, "2.30M"), (6.34e11, "634B")],
)
def test_amounts(value, text):
    assert words.amount(value) == text
