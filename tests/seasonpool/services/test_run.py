import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from seasonpool.domain.errors import InputError, is_transient
from seasonpool.pipeline.one_shot import forecast_only, full_results
from seasonpool.pipeline.reuse.group_names import match_names
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.services.runs.clock import Clock
from seasonpool.storage import store
from tests.seasonpool.support import retrain, sales


def test_a_release_holds_what_the_plain_pipeline_gives(home):
    run = retrain(home, model="auto")
    release, read = run.execute(), ingest(sales(), run.settings)
    expected = full_results(read, run.settings)
    for name in expected.tables:
        assert_frame_equal(release.scan(name).collect(), expected.scan(name).collect(), check_exact=True)
    assert release.summary == expected.summary
    assert_frame_equal(release.forecasts.collect(), forecast_only(read, run.settings)[0])
    assert release.file("report.html").exists()


def test_bad_input_leaves_the_current_release(home):
    first = retrain(home).execute()
    with pytest.raises(InputError):
        retrain(home, group_by="colour").execute()
    assert [release.id for release in store.list_releases(home)] == [first.id] == store.published_ids(home)


@pytest.mark.tolerates
def test_a_run_recovers_from_a_damaged_current_release(home):
    (retrain(home).execute().path / "forecasts.parquet").write_bytes(b"")
    run = retrain(home, sales(122))
    assert run.execute().id == store.current_id(home)
    assert "is damaged" in run.notes[0]


@pytest.mark.tolerates
def test_a_failed_report_is_named_and_does_not_stop_the_release(home, monkeypatch):
    monkeypatch.setattr("seasonpool.reporting.render", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in retrain(home).execute().manifest.notes[0]


def test_retention(home):
    ids = [retrain(home, keep=2).execute().id for _ in range(3)]
    assert [release.id for release in store.list_releases(home)] == ids[1:]


def test_earlier_releases_are_scored_on_what_came_since(home):
    first = retrain(home).execute()
    assert first.track_record.collect().is_empty()
    record = retrain(home, sales(123)).execute().track_record.collect().row(0, named=True)
    both = first.forecasts.collect().join(sales(123), on=["unique_id", "ds"])
    assert (record["release"], record["periods"]) == (first.id, 3)
    assert record["wape"] == pytest.approx((both["forecast"] - both["y"]).abs().sum() / both["y"].sum())
    assert record["coverage_80"] == pytest.approx(both.select(pl.col("y").is_between("lo_80", "hi_80").mean()).item())


def names(labels, before):
    ids = pl.Series([str(row) for row in range(len(labels))])
    old = pl.DataFrame({"unique_id": ids[: len(before)], "group": [f"G0{digit}" for digit in before]})
    return match_names(np.array(list(labels), dtype=int), int(max(labels)) + 1, ids, old)


@pytest.mark.parametrize(
    ("labels", "before", "expected"),
    [
        ("11110000", "11112222", ("G02", "G01")),  # the same groups in another order
        ("11100000", "11112222", ("G02", "G01")),  # one member moves
        ("00021111", "11112222", ("G01", "G02", "G03")),  # a split: the larger part keeps the name
        ("00000000", "11122222", ("G02",)),  # a merger
        ("1111000000", "1111", ("G02", "G01")),  # a group of new series
        ("012012012", "111222333", ("G04", "G05", "G06")),  # nothing in common: no name is used again
    ],
)
def test_group_names_follow_their_members(labels, before, expected):
    assert names(labels, before) == expected


def test_names_stay_when_the_groups_change_rank(home):
    first = retrain(home, sales(120, 80)).execute().series
    smallest = first.filter(pl.col("group") == "G03")["unique_id"].implode()
    twins = sales(120, 80).filter(pl.col("unique_id").is_in(smallest))
    grown = pl.concat([sales(120, 80), *(twins.with_columns(pl.col("unique_id") + tag) for tag in "abc")])
    both = first.join(retrain(home, grown).execute().series, on="unique_id")
    afresh = first.join(retrain(home / "afresh", grown).execute().series, on="unique_id")
    assert (both["group"] == both["group_right"]).mean() > (afresh["group"] == afresh["group_right"]).mean()


def test_nested_spans_are_counted_once(monkeypatch):
    monkeypatch.setattr("seasonpool.services.runs.clock.perf_counter", iter([0, 1, 3, 7, 15, 31]).__next__)
    clock = Clock()
    with clock.span("prefect"), clock.span("fit"):
        pass
    assert clock.timings() == {"other": 17, "prefect": 10, "fit": 4, "total": 31}


def test_only_passing_faults_are_retried():
    assert is_transient(ConnectionResetError()) and is_transient(TimeoutError())
    assert not any(map(is_transient, [InputError(), KeyError(), OSError(28, "No space left on device")]))


@pytest.mark.parametrize("flag", [("--cron", "weekly"), ("--cron", "0 0 31 2 *"), ("--timezone", "Mars/Base")])
def test_serve_refuses_a_wrong_schedule_before_it_starts_anything(home, command, flag):
    done = command("serve", "sales.csv", *flag)
    assert done.exit_code == 2 and flag[0] in done.stderr and not home.exists()


def test_other_files_in_the_home_folder_are_left_alone(home):
    own = [home / name for name in ("scratch/a", "checkpoints/b/c", "releases/notes/d", "lock")]
    for path in own:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    retrain(home, keep=1).execute()
    assert [path.read_text() for path in own] == ["mine"] * 4
