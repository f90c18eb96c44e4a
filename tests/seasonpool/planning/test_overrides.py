"""Overrides through the commands and Python: what is published, and what later runs, rollback and --keep do."""

import shutil
from datetime import date, timedelta

import numpy as np
import openpyxl
import polars as pl
import pytest

import seasonpool
from seasonpool import InputError
from seasonpool.domain.settings import Settings
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.log import LOG, Edit
from seasonpool.planning.overrides.preview import preview
from seasonpool.planning.overrides.publishing import StaleError
from seasonpool.planning.overrides.recovery import whole_log
from seasonpool.services import overrides as edits
from seasonpool.services.workspace import Workspace
from seasonpool.storage import store
from seasonpool.storage.store.history import release_ids
from tests.seasonpool.support import ROOT, rerun, retrain, sales

pytestmark = pytest.mark.filterwarnings("ignore:Override")
A, B, C = "item-01", "item-02", "item-03"
WEEK = timedelta(7)


def total(home, *ids, column="forecast"):
    table = seasonpool.export(home=home)
    return table.filter(pl.col("unique_id").is_in(ids) if ids else True)[column].sum()


def statuses(home):
    return seasonpool.overrides(home=home)["status"].to_list()


def next_run(home, weeks=121, table=None, **given):
    run = retrain(home, sales(weeks) if table is None else table, force=True, model="level", **given)
    run.execute()
    return run


def state(home):
    return {path: path.read_bytes() for path in home.rglob("*") if path.is_file() and path.stat().st_size}


def test_a_change_is_a_child_release_that_adds_up(model, home, weeks, command):
    parent, region = store.open_release(home), sales()["region"][0]
    where = f"region = '{region}'"
    span = ("--from", weeks[1], "--to", weeks[2])
    done = command(
        "override", "add", "--where", where, *span, "--set", 9000, "--reason", "Leaflet", "--author", "Sales"
    )
    assert "to 9,000; the baseline is" in done.output

    child, table = store.open_release(home), seasonpool.export(home=home)
    child.verify()
    assert (child.manifest.parent, child.run) == (parent.id, parent.id)
    assert child.file("sales.parquet").samefile(parent.file("sales.parquet"))
    assert table.columns == [*model.columns, "baseline"]
    assert table["baseline"].equals(model["forecast"])
    changed = table["forecast"] != table["baseline"]
    assert table.filter(~changed).drop("baseline").equals(model.filter(~changed))
    assert table.filter(changed)["forecast"].sum() == pytest.approx(9000)
    up = table["forecast"] > table["baseline"]
    assert ((table["hi_80"] > model["hi_80"]) == up).filter(changed).all()

    sums = seasonpool.aggregate(where, home=home)
    assert sums["forecast"][1:3].sum() == pytest.approx(9000)
    assert sums["baseline"].to_list() == pytest.approx(
        seasonpool.aggregate(where, release=parent.id, home=home)["forecast"].to_list()
    )
    stored = child.totals.collect().filter(attribute="region", value=region)
    assert stored["forecast", "std"].to_numpy() == pytest.approx(sums["forecast", "std"].to_numpy())
    entry = seasonpool.overrides(home=home).row(0, named=True)
    assert (entry["author"], entry["reason"], entry["status"]) == ("Sales", "Leaflet", "active")
    assert entry["baseline"] == pytest.approx(sums["baseline"][1:3].sum())


def test_orders_follow(model, home, override):
    stock = pl.DataFrame({"unique_id": model["unique_id"].unique(), "on_hand": 0})
    override(ids=A, set=400_000)
    assert seasonpool.orders(stock, home=home).filter(unique_id=A)["order"].item() > 90_000


@pytest.mark.parametrize("seed", range(3))
def test_undo_is_exact(model, home, weeks, override, seed):
    rng, seen = np.random.default_rng(seed), [model]
    for kind in rng.permutation(["set", "add", "percent", "set"]):
        start, end = sorted(rng.choice(weeks, 2))
        ids = rng.choice(model["unique_id"].unique().sort(), rng.choice([1, 9]), replace=False)
        override(ids=ids, start=start, end=end, **{kind: rng.uniform(1e4, 2e4)})
        seen.append(seasonpool.export(home=home))
    for number in (4, 3, 2, 1):
        seasonpool.undo_override(number, home=home)
        assert seasonpool.export(home=home).equals(seen[number - 1])
    assert statuses(home) == ["undone"] * 4 + ["done"] * 4


def test_the_later_group_wins(home, override):
    override(ids=[A, B], set=1000)
    with pytest.warns(UserWarning, match="Override 1: no longer met.*later override 2"):
        override(ids=[B, C], set=10)
    assert total(home, B, C) == pytest.approx(10)
    assert statuses(home) == ["no longer met", "active"]
    seasonpool.undo_override(2, home=home)
    assert total(home, A, B) == pytest.approx(1000)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ids": [A, B], "set": 400}, r"400` goes below the 500 that is locked by override 1 \(item-01\)"),
        ({"ids": A, "percent": 5}, "locked by override 1"),
        ({"ids": B, "add": -1e9}, "below zero: at most"),
        ({"ids": "nobody", "set": 1}, "no item 'nobody'"),
        ({"ids": [], "set": 1}, "empty"),
        ({"where": "region = 'Mars'", "set": 1}, "No item meets"),
        ({"set": 1}, "`ids` or `where`"),
        ({"ids": B}, "exactly one"),
        ({"ids": B, "set": 1, "add": 1}, "exactly one"),
        ({"ids": B, "set": -1}, "negative"),
        ({"ids": B, "percent": -101}, "negative"),
        ({"ids": B, "set": float("nan")}, "takes a number"),
        ({"ids": B, "set": 1, "start": "2999-01-01"}, "is before `start"),
        ({"ids": B, "set": 1, "end": "9999-12-31"}, "1,100 weeks ahead"),
        ({"ids": B, "set": 1, "start": "1999-01-01", "end": "1999-02-01"}, "in the past"),
        ({"ids": B, "set": 1, "start": "1999-01-01"}, "weeks that are over"),
        ({"ids": B, "set": 1, "start": "1/2/24"}, "YYYY-MM-DD"),
        ({"ids": B, "set": 1, "reason": " "}, "needs `reason`"),
        ({"ids": B, "set": 1, "reason": "x" * 3000}, "limit is 2,000"),
    ],
)
def test_a_refusal_changes_nothing(home, override, given, message):
    override(ids=A, set=500)
    before = state(home)
    with pytest.raises(InputError, match=message):
        override(**given)
    assert state(home) == before


@pytest.mark.parametrize(("text", "message"), [("9", "no override 9"), ("1", "already"), ("2", "itself"), ("x", "'x'")])
def test_what_cannot_be_undone(home, override, command, text, message):
    seasonpool.undo_override(override(ids=A, set=5), home=home)
    done = command("override", "undo", text)
    assert (done.exit_code, message in done.output) == (2, True)


def test_a_mistyped_home_is_not_made(home, command):
    assert command("override", "undo", 1).exit_code == 2
    assert not home.exists()


def test_days_within_a_period_mean_that_period(home, weeks, override):
    first, _ = Baseline(store.open_release(home)).calendar.bounds(122)
    day = first[-1].item() + timedelta(3)
    override(ids=A, start=day, end=day, set=7)
    assert seasonpool.export(home=home).filter(unique_id=A, ds=weeks[1])["forecast"].item() == 7


def test_a_retrain_applies_the_log_again(model, home, weeks, override, tmp_path):
    later = {"start": weeks[1], "end": weeks[3]}
    override(ids=A, set=900, **later)
    override(ids=B, add=60, **later)
    override(ids=C, percent=50, start=weeks[0], end="9999-12-31")
    override(ids="item-04", set=5, end=weeks[0])
    run, plain = next_run(home), next_run(tmp_path / "plain")

    table = seasonpool.export(home=home)
    assert table["baseline"].equals(plain.release.forecasts.collect()["forecast"])
    assert run.release.scores.collect().equals(plain.release.scores.collect())
    assert table.filter(unique_id=A)["forecast"][:3].sum() == pytest.approx(900)
    assert total(home, B) == pytest.approx(total(home, B, column="baseline") + 60)
    assert total(home, C) == pytest.approx(total(home, C, column="baseline") * 1.5)
    assert statuses(home)[3] == "lapsed"
    assert rerun(home).execute().manifest.same_as_parent


def test_a_span_that_has_begun_keeps_its_remaining_shares(home, weeks, override):
    override(ids=A, end=weeks[0], set=700)
    override(ids=[A, B], set=1000)
    remaining = seasonpool.aggregate(ids=[A, B], home=home)["forecast"][1:].sum()
    next_run(home)
    assert remaining < 300
    assert seasonpool.aggregate(ids=[A, B], home=home)["forecast"][:3].sum() == pytest.approx(remaining)


def test_an_override_waits_for_the_horizon(model, home, weeks, override):
    override(ids=A, start=weeks[-1] + WEEK, end=weeks[-1] + 2 * WEEK, set=5000)
    assert statuses(home) == ["ahead"]
    assert seasonpool.export(home=home).equals(model)
    next_run(home)
    assert seasonpool.export(home=home).filter(unique_id=A)["forecast"][-1] == 2500


def test_the_gate_does_not_see_overrides(home, override):
    override("true", percent=5000)
    assert not retrain(home, sales(121), model="level").execute().held


def test_a_run_lists_what_it_could_not_do_and_goes_on(home, weeks, override):
    override(ids=A, set=5)
    override("region is not null", percent=1)
    override(ids=B, add=-0.99 * total(home, B))
    override(ids=C, add=1)
    with (home / LOG).open("a") as log:
        log.write("not JSON\n")
    scale = pl.col("unique_id").replace_strict({B: 0.1, C: 3.0}, default=1.0)
    changed = sales(121).filter(pl.col("unique_id") != A).with_columns(pl.col("y") * scale)
    run = next_run(home, table=changed.select("unique_id", "ds", "y"))
    assert statuses(home) == ["items gone", "items gone", "no longer met", "baseline moved"]
    assert total(home, B) >= 0
    for words in ("Line 5", "Override 1: items gone", "below zero", "Override 4: baseline moved"):
        assert words in " ".join(run.notes)
    with pytest.raises(InputError, match="Line 5"):
        override(ids=C, add=1)


def test_an_override_of_weeks_is_not_put_on_months(home, override):
    override(ids=A, set=5, end=sales()["ds"].max() + 20 * WEEK)
    months = sales(121).group_by("unique_id", pl.col("ds").dt.month_start()).agg(pl.col("y").sum())
    next_run(home, table=months)
    assert statuses(home) == ["no longer met"]
    assert "baseline" not in seasonpool.export(home=home).columns


def test_edits_do_not_push_out_last_weeks_run(home, weeks, override):
    override(ids=A, add=1)
    last_week = store.current_id(home)
    this_week = next_run(home, keep=2).release.id
    for _ in range(3):
        override(ids=A, start=weeks[1], add=1)
    assert store.open_release(home, "previous").id == last_week
    assert store.prune(home, 2) == []

    final, newest = store.current_id(home), next_run(home, 122, keep=2).release
    assert newest.track_record.collect()["release"].to_list() == [last_week, final]
    assert release_ids(home)[0] == this_week
    assert set(seasonpool.releases(home=home, verify=True)["status"]) == {"current", "earlier"}
    next_run(home, 122, keep=1)
    assert len(release_ids(home)) == 1
    assert len(statuses(home)) == 4


def test_rollback_leaves_the_log_alone(model, home, override, command):
    override(ids=A, set=5)
    edited = seasonpool.export(home=home)
    assert "lacks entry 1 of the log" in command("rollback").output
    assert seasonpool.export(home=home).equals(model)
    assert statuses(home) == ["waiting"]
    assert command("override", "apply").exit_code == 0
    assert seasonpool.export(home=home).equals(edited)

    next_run(home)
    override(ids=B, start=edited["ds"].max(), set=5)
    assert command("rollback", "--to", "previous").exit_code == 0
    assert seasonpool.export(home=home).equals(edited)


def test_a_preview_is_what_several_edits_publish_at_once(home, weeks):
    current, settings = store.open_release(home), Settings(home=home)
    several = [Edit(week, week, "set", 1000 + place) for place, week in enumerate(weeks)]
    before = state(home)
    shown = preview(current, Baseline(current), whole_log(home), several).final
    assert state(home) == before
    saved = edits.save_overrides(Workspace(settings), several, "why", expected=current.id).value
    assert (saved.ids, release_ids(home)) == ([1, 2, 3, 4], [current.id, saved.release.id])
    assert np.array_equal(saved.release.forecasts.collect()["forecast"], shown.ravel())
    with pytest.raises(StaleError, match=saved.release.id):
        edits.save_overrides(Workspace(settings), several, "why", expected=current.id)


def test_a_format_1_release_takes_overrides(home):
    shutil.copytree(ROOT / "tests/seasonpool/store/format1", home)
    old = seasonpool.export(home=home)
    seasonpool.add_override(ids=A, start=old["ds"].min(), end=old["ds"].max(), set=77, reason="why", home=home)
    assert seasonpool.aggregate(ids=[A], every="horizon", home=home)["forecast"].item() == pytest.approx(77)
    seasonpool.undo_override(1, home=home)
    assert seasonpool.export(home=home).equals(old)


def test_without_hard_links_files_are_copied(home, override, monkeypatch):
    def refuse(*_):
        raise OSError("not supported")

    monkeypatch.setattr("pathlib.Path.hardlink_to", refuse)
    override(ids=A, set=5)
    store.open_release(home).verify()


def test_reasons_and_names_stay_text(home, override, command, tmp_path):
    reason, author = '=HYPERLINK("x")\n<script>alert(1)</script>', "@Zoë"
    override(ids=A, set=5, reason=reason, author=author)
    for name in ("log.xlsx", "log.csv"):
        assert command("override", "list", "--out", tmp_path / name).exit_code == 0
    cell = openpyxl.load_workbook(tmp_path / "log.xlsx").active["D2"]
    assert (cell.value, cell.data_type) == (reason, "s")
    assert pl.read_csv(tmp_path / "log.csv").select("author", "reason").row(0) == (f"'{author}", f"'{reason}")
    assert len(command("override", "list").output.splitlines()) == 2


@pytest.mark.parametrize(("interval", "signed"), [("1d", False), ("1mo", False), ("1mo", True), ("3mo", False)])
def test_other_calendars_with_sparse_and_dead_items(home, interval, signed):
    rng = np.random.default_rng(0)
    days = pl.date_range(date(2000, 1, 1), date(2020, 1, 1), interval, eager=True).head(42)
    y = rng.poisson([[0], [0.3], [2], [9]], (4, 42)) - 3 * signed
    table = pl.DataFrame({"unique_id": np.repeat(list("abcd"), 42), "ds": np.tile(days, 4), "y": y.ravel()})
    next_run(home, table=table.filter(pl.col("ds") <= days[39]), signed=signed)
    span = {"start": days[40], "end": days[41], "reason": "why", "home": home}
    seasonpool.add_override(ids="a", set=30, **span)
    seasonpool.add_override("true", set=20 if signed else 90, **span)

    published = seasonpool.export(home=home)
    assert published.filter(pl.col("ds") <= days[41])["forecast"].sum() == pytest.approx(20 if signed else 90)
    assert published.filter(unique_id="a").select(pl.col("lo_95") <= 15, pl.col("hi_95") >= 15).row(0) == (True, True)
    assert seasonpool.import_overrides(published, home=home).is_empty()
    next_run(home, table=table, signed=signed)
    assert statuses(home) == ["lapsed", "lapsed"]
    assert seasonpool.accuracy(home=home)["forecasts"].to_list() == [4, 4]


def test_a_partial_rerun_starts_from_the_model(model, home, override):
    request = {"series": [B], "model": "seasonal-naive"}
    plain = rerun(home, **request).execute().forecasts.collect()
    seasonpool.rollback(home=home)
    override("true", percent=100)
    again = rerun(home, **request).execute()
    assert again.without_overrides().forecasts.collect().equals(plain)
    assert again.forecasts.collect()["forecast"].equals(2 * plain["forecast"])
