import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from statsmodels.tsa import stattools

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.reporting.plots import KINDS, draw
from seasonpool.storage.store import Draft, locked, make_current, publish


@pytest.fixture(scope="module")
def home(shop, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    publish(shop, folder)
    return folder


def run(home, *arguments):
    return CliRunner().invoke(main, [*map(str, arguments), "--home", str(home)])


def labels(figure):
    return [text for node in ElementTree.fromstring(figure._repr_svg_()).iter() if (text := node.text)]


@pytest.mark.parametrize(
    ("kind", "label"),
    [
        ("forecast", "A year earlier"),
        ("components", "Season"),
        ("accuracy", "The benefit of pooling"),
        ("seasons", "G02"),
        ("groups", "Distance between patterns"),
        ("residuals", "Lag in weeks"),
    ],
)
def test_each_kind_draws(shop, kind, label):
    assert label in labels(draw(shop, kind=kind))


def test_the_help_lists_every_kind():
    text = CliRunner().invoke(main, ["plot", "--help"]).output
    assert all(f"\n  {kind} " in text for kind in KINDS)


def test_a_subset_is_the_sum_of_its_items(home, shop):
    (rows,) = seasonpool.plot(ids=["sun-1", "snow-2"], periods=10, home=home).data
    chosen = shop.forecasts.collect().filter(pl.col("unique_id").is_in(["sun-1", "snow-2"]))
    assert rows["forecast"].sum() == pytest.approx(chosen["forecast"].sum())
    assert rows["y"].count() == 10
    assert len(seasonpool.plot("dept = 'garden'", by="unique_id", home=home).data) == 10


def test_residual_correlations_agree_with_statsmodels(shop):
    own = shop.components.collect().filter(unique_id="sun-4").join(shop.sales.collect(), on=["unique_id", "ds"])
    errors = own.sort("ds").select(pl.col("y") - pl.col("fitted")).drop_nulls().to_series().to_numpy()
    acf, pacf = (rows["correlation"].to_numpy() for rows in draw(shop, "sun-4", kind="residuals").data)
    np.testing.assert_allclose(acf, stattools.acf(errors, nlags=len(acf))[1:], atol=1e-9)
    np.testing.assert_allclose(pacf, stattools.pacf(errors, len(pacf), "ldb")[1:], atol=1e-9)


def test_one_harmonic_removes_most_of_the_error_of_a_pure_wave(shop):
    figure = draw(shop, ["sun-1", "sun-2", "sun-3"], kind="harmonics")
    errors = dict(figure.data[0]["harmonics", "ta"].iter_rows())
    assert errors[1] < errors[0] / 3
    assert "Harmonics kept" in labels(figure)


def test_theta_is_the_models_own(shapes):
    figure, series = draw(shapes["daily"], "item 0", kind="theta"), shapes["daily"].series
    assert figure.data[0].filter(name="weekday")["weight"].item() == series["theta_weekday"][0]
    assert figure.data[0]["weight"].sum() == pytest.approx(1)
    assert "weekday" in labels(figure)


def test_names_stay_text_in_a_picture(shop, names, fit, sales):
    assert names[0] in labels(draw(shop, names[0]))
    bell = fit(sales.filter(unique_id="sun-1").with_columns(unique_id=pl.lit("a\x07b")), model="level")
    assert "a b" in labels(draw(bell))


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<svg"), ("a.html", b"<!doctype")])
def test_plot_writes_each_format(home, tmp_path, name, start):
    assert run(home, "plot", "sun-1", "--out", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nobody"], "no item 'nobody'"),
        (["--where", "colour = 'red'"], "colour"),
        (["--kind", "pie"], "--kind takes forecast"),
        (["--kind", "theta"], "--model mhs"),
        (["--kind", "seasons", "--by", "dept"], "--by splits only"),
        (["--kind", "components", "gone"], "no components"),
        (["--periods", "0"], "at least 1"),
        (["--release", "19990101-000000"], "no release"),
        (["--out", "a.jpg"], "must end in .png"),
    ],
)
def test_plot_refuses_with_the_cause(home, tmp_path, arguments, cause):
    result = run(home, "plot", "--out", tmp_path / "a.svg", *arguments)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert cause in result.output


def test_report_finds_opens_and_copies_the_stored_page(shop, tmp_path, monkeypatch):
    with locked(tmp_path / "home") as home:
        draft = Draft(home, shop, Settings())
        draft.add_text("report.html", "as published")
        stored = draft.commit().path / "report.html"
        make_current(home, draft.id)
    opened = []
    monkeypatch.setattr("webbrowser.open", lambda address: opened.append(address) or True)
    assert run(home, "report", "--open").output.strip() == str(stored)
    assert run(home, "report", "--out", tmp_path / "copy.html").exit_code == 0
    assert (tmp_path / "copy.html").read_text() == "as published"
    assert opened == [stored.as_uri()]


def test_a_release_without_a_report_gets_one_against_the_release_before(shop, tmp_path):
    first, second = (publish(shop, tmp_path).id for _ in range(2))
    assert "--out" in run(tmp_path, "report").output
    page = seasonpool.report(tmp_path / "second.html", home=tmp_path).read_text()
    assert second in page
    assert "both cover" in page
    assert "both cover" not in seasonpool.report(tmp_path / "first.html", release=first, home=tmp_path).read_text()


def test_a_frame_needs_no_release(sales, tmp_path):
    given = {"source": sales.filter(dept="garden"), "model": "level", "horizon": 4, "workers": 1}
    assert seasonpool.plot(ids="sun-1", **given).data[0]["forecast"].count() == 4
    assert "Next 4 weeks" in seasonpool.report(tmp_path / "report.html", **given).read_text()
    with pytest.raises(InputError, match="cannot change a stored release"):
        seasonpool.plot(horizon=4)


def test_a_figure_needs_neither_prefect_nor_mlflow():
    code = "import sys, seasonpool.api.report; sys.exit(bool({'prefect', 'mlflow'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
