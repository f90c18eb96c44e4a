"""A release is what `Tables` declares, whichever version wrote it, and it is read by key."""

import json
import shutil
from dataclasses import fields
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import seasonpool
from forecasting.evaluation.metrics import METRICS
from seasonpool.domain.release import Results, Tables
from seasonpool.domain.release.summary import Scores
from seasonpool.domain.release.tables import BUSINESS_TABLES, SHORTCUTS, TABLES
from seasonpool.planning.accuracy import score_releases
from seasonpool.planning.aggregation import aggregate
from seasonpool.planning.overrides.publishing import with_overrides
from seasonpool.storage import store
from seasonpool.storage.distributions import published_table, unreconciled_distribution
from seasonpool.storage.store.formats import read_manifest, read_summary, read_table, with_references
from tests.seasonpool.support import rerun

HERE = Path(__file__).parent
STORED = sorted(HERE.glob("format*/releases/*"))


def check_against_declarations(release):
    for table in TABLES.values():
        rows = release.scan(table).collect()
        for name, column in table.columns.items():
            assert rows.schema[name] == column.dtype, (table, name)
        assert table.further or set(rows.columns) == set(table.columns), table
        assert not table.key or rows.is_empty() or not rows.select(table.key).is_duplicated().any(), table


def shuffled(release):
    """The same release, with the rows of every table of series in another order."""
    frames = {table: release.scan(table).collect() for table in release.tables}
    mixed = {
        table: rows.sample(fraction=1, shuffle=True, seed=seed) for seed, (table, rows) in enumerate(frames.items())
    }
    return Results(release.summary, frames | {table: mixed[table] for table in frames if "unique_id" in table.key})


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parts[-3]}-{path.name}")
def test_old_releases_are_read_as_declared(path):
    check_against_declarations(store.Release(path))


def test_new_releases_are_written_as_declared(home):
    shutil.copytree(HERE / "format2", home)
    release = rerun(home, model="level").execute()
    assert set(release.tables) == set(TABLES.values()) - {*BUSINESS_TABLES, *SHORTCUTS}
    check_against_declarations(release)
    assert [field.name for field in fields(Scores)] == list(METRICS)


def test_what_is_written_only_adds_to_the_form_of_format_2(home):
    old = store.open_release(shutil.copytree(HERE / "format2", home))
    seasonpool.add_override(ids=["item-01"], start="2024-02-12", end="2024-02-12", add=5, reason="x", home=home)
    child, run = store.open_release(home), rerun(home).execute()

    def form(release, name):
        return {key: type(value) for key, value in json.loads((release.path / name).read_bytes()).items()}

    assert form(child, "manifest.json") == form(old, "manifest.json") | {"candidate": bool, "promotes": type(None)}
    assert form(run, "summary.json") == form(old, "summary.json") | {"members": list, "model_options": list}
    assert pl.read_parquet(child.path / "overridden.parquet", glob=False).schema == {
        "row": pl.Int64,
        "override": pl.Int64,
    }


def test_overridden_cells_are_named_by_their_keys():
    release = store.open_release(HERE / "format2")
    changed = release.forecasts.filter(pl.col("forecast") != pl.col("baseline")).select("unique_id", "ds").collect()
    assert len(changed) == 2 and release.overridden.select("unique_id", "ds").collect().equals(changed)


def test_the_order_of_rows_changes_no_answer(home, tmp_path):
    release = store.open_release(shutil.copytree(HERE / "format2_overrides", home))
    mixed = shuffled(release)
    assert not mixed.forecasts.collect().equals(release.forecasts.collect())
    assert_frame_equal(published_table(mixed, [0.9]), published_table(release, [0.9]))
    assert np.array_equal(unreconciled_distribution(mixed).std, unreconciled_distribution(release).std)
    for by in ("region", "group", "unique_id"):
        assert_frame_equal(*(aggregate(each, by=by, history=True) for each in (mixed, release)))

    stock = release.items.select("unique_id", on_hand=3)
    other = store.publish(mixed, tmp_path / "mixed").path.parents[1]
    assert_frame_equal(*(seasonpool.orders(stock, service=0.9, home=each) for each in (other, home)))

    earlier = store.published_runs(home)[0]
    stored = store.publish(shuffled(earlier), tmp_path / "earlier")
    by_author = score_releases(release, [earlier], by=["author", "region"]).table
    assert len(by_author)
    assert_frame_equal(score_releases(mixed, [stored], by=["author", "region"]).table, by_author)

    applied, _ = with_overrides(shuffled(release.without_overrides()), home)
    assert applied.final() == pytest.approx(release.final())
    assert_frame_equal(applied.overridden, release.overridden)


def test_a_table_with_a_cell_twice_and_another_missing_is_refused():
    release = store.open_release(HERE / "format2")
    rows = release.forecasts.collect()
    with pytest.raises(ValueError, match="exactly one row"):
        release.overlaid({Tables.forecasts: pl.concat([rows[:1], rows[:-1]])}).final()


def test_an_override_of_a_format_1_release_keeps_the_models_demand(home):
    old = store.open_release(shutil.copytree(HERE / "format1", home))
    seasonpool.add_override(ids=["item-01"], start="2024-04-22", end="2024-04-22", add=5, reason="x", home=home)
    child = store.open_release(home)
    assert_frame_equal(child.without_overrides().demand, old.demand)
    assert child.array(Tables.demand, "demand") == pytest.approx(child.final())


@pytest.mark.parametrize(
    ("stored", "read"),
    [
        (
            "Say so with --in-stock or give its end in --lifecycle.",
            "Say so with [[in_stock]] or give its end in [[lifecycle]].",
        ),
        ("Set it with `seasonpool override add`.", "Set it with [[seasonpool override add]]."),
        ("Gaps (--absent zero reads them as 0)", "Gaps ([[absent=zero]] reads them as 0)"),
        ("after --as-of 2024-01-01.", "after [[as_of=2024-01-01]]."),
        ("With --force, a run goes on.", "With [[force]], a run goes on."),
        ("The items '--model', a--model and --unknown", "The items '--model', a--model and --unknown"),
    ],
)
def test_flags_in_old_messages_become_references(stored, read):
    assert with_references(stored) == read == with_references(read)


def test_every_kind_of_stored_message_is_upgraded(tmp_path):
    release, old, new = store.open_release(HERE / "format2"), "See --lifecycle.", "See [[lifecycle]]."
    manifest, summary = (json.loads((release.path / name).read_bytes()) for name in ("manifest.json", "summary.json"))
    manifest |= {"notes": [old], "gate": {"passed": False, "forced": False, "reasons": [old], "warnings": [old]}}
    assumed = {"kind": "", "series": 1, "examples": [], "start": "2024-01-01", "end": "2024-01-01", "text": ""}
    summary |= {"assumptions": [assumed | {"remedy": old}], "reading": {"warnings": [old]}}
    (tmp_path / "manifest").write_text(json.dumps(manifest))
    (tmp_path / "summary").write_text(json.dumps(summary))
    pl.DataFrame({"remedy": [old]}).write_parquet(tmp_path / "table")

    manifest, summary = read_manifest(tmp_path / "manifest", tmp_path)[0], read_summary(tmp_path / "summary")
    assert manifest.notes == manifest.verdict.reasons == manifest.verdict.warnings == summary.warnings == [new]
    assert summary.assumptions[0].remedy == new
    assert read_table(Tables.assumptions, release, lambda _: tmp_path / "table").collect().item() == new
