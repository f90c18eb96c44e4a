"""Take the simulated company through a season of weekly runs. Every feature belongs in this story.

After each step, `check_everything` asks the same questions of the command, Python, the report, the workbench, the
delivered tables and MLflow.
"""

import polars as pl
import pytest

import seasonpool
from seasonpool.cli import COMMANDS
from seasonpool.cli.budget import budget
from seasonpool.cli.override import override
from seasonpool.domain.settings import Settings
from seasonpool.ingestion.samples.company import write_company
from seasonpool.orchestration.prefect_server import orchestrator
from seasonpool.reporting.words import amount
from seasonpool.workbench.pages import PAGES
from tests.season.agreement import KEYS, check_everything, largest_item, same
from tests.season.office import Office

pytestmark = pytest.mark.servers

# These read no release, or start a server around what the season calls directly.
NOT_IN_A_SEASON = {
    *(f"seasonpool {name}" for name in ("demo", "forecast", "inspect", "decompose", "simulate", "serve", "workbench")),
    *(f"seasonpool.{name}" for name in ("Figure", "HeldError", "InputError", "forecast", "read", "simulate")),
    *(f"seasonpool.{name}" for name in ("Model", "check_model")),
}


@pytest.fixture(scope="module")
def prefect_url(tmp_path_factory):
    with orchestrator(Settings(home=tmp_path_factory.mktemp("prefect"))) as server:
        server.wait()
        yield server.url


def open_office(folder, prefect_url, everything):
    # Over 50 series, so that every member of the default model takes part.
    return Office(write_company(folder / "company", items=18, stores=3), folder, prefect_url, everything)


def weekly_run(office):
    office.next_week()
    assert "Warning" not in (summary := office.run()) or "Override" in summary
    check_everything(office)


def total(office, where, weeks):
    return office.python("aggregate", where).filter(pl.col("ds").is_in(weeks))["forecast"].sum()


def error_against_the_truth(office):
    both = office.python("export").join(office.company.true_demand(), on=KEYS)
    return (both["forecast"] - both["expected"]).abs().sum() / both["expected"].sum()


def test_a_season_with_everything_switched_on(tmp_path, prefect_url):
    office = open_office(tmp_path, prefect_url, everything=True)
    summary = office.run()
    assert "Lost sales" in summary and "Lifecycle" in summary
    assert error_against_the_truth(office) < 0.25
    check_everything(office)

    set_budgets(office)
    weekly_run(office)  # the second run, with no override yet
    plan_by_command(office)
    weekly_run(office)
    plan_in_the_workbench(office)
    weekly_run(office)
    run_again_on_the_same_sales(office)
    plan_in_python(office)
    weekly_run(office)
    rerun_and_roll_back(office)
    lose_and_rebuild_the_log(office)
    weekly_run(office)

    review_budgets(office)
    compare_models(office)
    scored = office.python("accuracy", by="author")
    assert set(scored["author"]) >= {"category planner", "store planner"}
    assert office.python("accuracy")["lag"].to_list() == [1, 2, 3, 4, 5]
    assert all_that_users_can_call(office) - office.used == NOT_IN_A_SEASON


def test_a_season_with_nothing_switched_on(tmp_path, prefect_url):
    office = open_office(tmp_path, prefect_url, everything=False)
    office.run()
    check_everything(office)
    for _ in range(5):
        weekly_run(office)
    assert office.python("accuracy")["lag"].to_list() == [1, 2, 3, 4, 5]
    assert "baseline" not in office.python("export").columns


def set_budgets(office):
    office.command("budget", "import", office.company.folder / "budget.csv")
    office.command("budget", "freeze", "first plan")
    assert office.python("aggregate", by="store", budget="first plan")["gap"].abs().max() < 1e-6


def review_budgets(office):
    written = pl.read_csv(office.company.folder / "budget.csv")
    months = office.written("aggregate", "--every", "month", "--history", "--budget", "budget").drop_nulls("budget")
    assert months["budget"][0] == written[:, 1].sum()
    same(months, office.route("forecast", every="month", history=True, budget="budget").drop_nulls("budget"))
    assert "The year against the budget" in office.get("/plan").text
    assert office.python("accuracy", budget="budget")["budget_wape"].max() < 0.5
    first = office.python("accuracy", budget="first plan", by="release").row(0, named=True)
    assert first["budget_wape"] == pytest.approx(first["final_wape"])

    office.python("import_budget", written, name="copy", measure="revenue")
    office.python("freeze_budget", "last plan")
    office.python("drop_budget", "copy")
    office.command("budget", "drop", "last plan")
    assert set(office.python("budgets")["name"]) == {"budget", "first plan"}
    assert "first plan" in office.command("budget", "list")


def compare_models(office):
    current, sales = office.current, office.python("aggregate", by="unique_id", history=True).drop_nulls("y")
    sales.select("unique_id", "ds", "y").write_parquet(source := office.folder / "tidy.parquet")
    table = office.written("backtest", source, "--models", "level,seasonal-naive", "--prefect-url", office.prefect_url)
    again = office.python("backtest", source, models=["level", "seasonal-naive"], prefect_url=office.prefect_url)
    assert len(table) == 2 and table.drop("seconds").equals(again.drop("seconds"))
    assert office.current == current


def plan_by_command(office):
    weeks, tea = office.weeks, "category = 'Tea'"
    before, span = total(office, tea, weeks), ["--from", weeks[0], "--to", weeks[-1]]
    signed = ["--reason", "A heatwave is over", "--author", "category planner"]
    office.command("override", "add", "--where", tea, *span, "--percent", 100, *signed)
    assert total(office, tea, weeks) == pytest.approx(2 * before)

    sheet = office.python("export").filter(ds=weeks[8]).filter(unique_id=largest_item(office.python("export")))
    sheet.with_columns(forecast=777).write_excel(office.folder / "edited.xlsx")
    office.command("override", "import", office.folder / "edited.xlsx", "--author", "buyer")
    check_everything(office)


def plan_in_the_workbench(office):
    moves = {f"Category {row['name']}": row for row in office.route("moves", by="Category").to_dicts()}
    assert abs(moves["Category Tea"]["change"]) < 0.4, "a standing override was taken for a change"
    for subject, reason in office.route("attention").filter(kind="Changed")["subject", "reason"].rows():
        assert subject not in moves or f"now {amount(moves[subject]['now'])}." in reason
    listed = office.route("attention").filter(
        pl.col("subject").is_in(office.python("export")["unique_id"].implode()), ~pl.col("kind").str.starts_with("Over")
    )
    line = {"line": f"item:{listed['subject'][0]}", "release": office.current}
    office.post("/api/v1/attention/seen", json=line)
    assert listed["subject"][0] in office.route("attention", show="seen")["subject"]
    office.post("/api/v1/attention/seen", json=line | {"seen": False})

    weeks = [str(week) for week in office.weeks]
    edits = [{"subset": {"is": ["store:S02"]}, "start": weeks[0], "end": weeks[3], "kind": "add", "value": 400}]
    previewed = office.post("/api/v1/preview", json={"edits": edits}).json()
    change = {"edits": edits, "reason": "A rival closes", "author": "store planner", "release": office.current}
    office.post("/api/v1/overrides", json=change)
    assert office.get("/api/v1/grid").json()["whole"]["forecast"] == pytest.approx(previewed["whole"])

    kept = office.python("export")
    mistake = change | {"edits": [edits[0] | {"value": 40_000}], "release": office.current}
    saved = office.post("/api/v1/overrides", json=mistake).json()
    office.post("/api/v1/overrides/undo", json={"ids": saved["ids"], "release": saved["release"]})
    same(kept, office.python("export"))
    check_everything(office)


def run_again_on_the_same_sales(office):
    def news():
        return office.route("attention").filter(kind="Missed")

    forecasts, missed = office.python("export"), news()
    assert len(missed), "doubling a category should have been missed"
    settings = {"config": office.company.config, "prefect_url": office.prefect_url, "workers": 1}
    office.python("run", office.company.sales, **settings)
    same(forecasts, office.python("export"))
    same(missed, news())
    check_everything(office)


def plan_in_python(office):
    forecasts, weeks = office.python("export"), office.weeks
    item = largest_item(forecasts)
    made = office.python("add_override", ids=item, start=weeks[1], end=weeks[2], set=5, reason="A recall")
    office.python("undo_override", made)
    same(forecasts, office.python("export"))
    sheet = forecasts.filter(unique_id=item, ds=weeks[5]).with_columns(forecast=555.0)
    assert len(office.python("import_overrides", sheet)) == 1
    office.command("override", "undo", office.python("overrides")["id"][-1])
    same(forecasts, office.python("export"))


def rerun_and_roll_back(office):
    good, forecasts = office.current, office.python("export")
    office.command("rerun", "--candidate", "--where", f"unique_id = '{forecasts['unique_id'][0]}'", *office.servers)
    candidate = office.python("releases")["release"][0]
    assert office.current == good
    office.command("promote", candidate, "--force")
    assert office.python("promote", candidate) == office.current != good
    office.python("rollback")
    assert "the forecasts are identical" in office.command("rerun", *office.servers)
    office.python("rollback")
    assert office.current == good

    office.command("rerun", "--groups", forecasts["group"][0], "--model", "level", "--force", *office.servers)
    assert "level" in office.python("export")["model"]
    check_everything(office)
    office.command("rollback")

    plugin = "examples.seasonal_mean:SeasonalMean"
    office.command("rerun", "--model", plugin, "--model-options", "season=52", "--force", *office.servers)
    assert plugin in office.python("export")["model"]
    office.command("rollback", "--to", good)
    office.command("override", "apply")
    office.command("publish")
    assert office.current == good
    same(forecasts, office.python("export"))
    check_everything(office)


def lose_and_rebuild_the_log(office):
    log, current = office.python("overrides"), office.current
    (office.home / "overrides.jsonl").unlink()
    office.command("releases", "--verify", status=2)
    assert "held back" in office.run(status=1) and office.current == current
    office.command("override", "rebuild")
    same(log, office.python("overrides"))


def all_that_users_can_call(office):
    groups = (override, budget)
    commands = {*COMMANDS, *(f"{group.name} {name}" for group in groups for name in group.commands)}
    commands -= {group.name for group in groups}
    routes = {
        f"{method.upper()} {path}" for path, methods in office.app.openapi()["paths"].items() for method in methods
    }
    pages = {f"{method} {route.path}" for page in PAGES for route in page.router.routes for method in route.methods}
    return {
        *(f"seasonpool {name}" for name in commands),
        *(f"seasonpool.{name}" for name in seasonpool.__all__),
        *routes,
        *pages,
    }
