"""One simulated company and its home folder, reached in each of the ways that users have."""

import re
import sqlite3
import warnings
from contextlib import closing
from io import BytesIO

import polars as pl
from click.testing import CliRunner
from fastapi.testclient import TestClient

import seasonpool
from seasonpool.cli import main
from seasonpool.domain.settings import Settings
from seasonpool.domain.wording import REFERENCE
from seasonpool.ingestion.samples.company import advance_company
from seasonpool.workbench.app import create_app


class Office:
    """`used` names every command, function and route that has been called, so that none can be left out."""

    def __init__(self, company, folder, prefect_url, everything):
        self.company, self.folder, self.home = company, folder, folder / "home é"
        self.prefect_url, self.everything = prefect_url, everything
        self.used = set()
        self.app = create_app(Settings(home=self.home))  # one workbench stays open for the whole season
        self.client = TestClient(self.app, base_url="http://127.0.0.1:8765")

    @property
    def attribute(self):
        return "Category" if self.everything else "item"

    def command(self, *arguments, status=0):
        self.used.add(" ".join(["seasonpool", *arguments[: 1 + (arguments[0] in ("override", "budget"))]]))
        done = CliRunner().invoke(main, [*map(str, arguments), "--home", str(self.home)], catch_exceptions=False)
        assert done.exit_code == status, done.output
        assert not REFERENCE.search(done.output), "a reference to a setting was not worded"
        return done.output

    def written(self, *arguments):
        """Return the table that a command writes."""
        self.command(*arguments, "--out", path := self.folder / "answer.parquet")
        return pl.read_parquet(path, memory_map=False)

    def python(self, name, /, *arguments, **keywords):
        self.used.add(f"seasonpool.{name}")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # these are the commands' notes
            return getattr(seasonpool, name)(*arguments, home=self.home, **keywords)

    def get(self, path, **query):
        return self._request("GET", path, params=query)

    def post(self, path, **content):
        return self._request("POST", path, **content)

    def route(self, name, **query):
        """Return the table that a route answers with."""
        return pl.read_parquet(BytesIO(self.get(f"/api/v1/{name}", format="parquet", **query).content))

    def _request(self, method, path, **content):
        self.used.add(f"{method} {path}")
        response = self.client.request(method, path, **content)
        assert response.status_code == 200, (path, response.text[-600:])
        shown = "" if path == "/vega.js" else re.sub(r"<script>.*?</script>", "", response.text, flags=re.S)
        assert not REFERENCE.search(shown), "a reference to a setting was not worded"
        return response

    def run(self, *flags, status=0):
        """Run the `retrain` flow on the company's latest export."""
        if self.everything:
            targets = f"{self.folder / 'delivered.parquet'},sqlite:///{self.folder / 'erp.db'}"
            given = [self.company.sales, "--config", self.company.config, "--publish", targets]
        else:
            sales = pl.read_csv(self.company.sales).select("item", "store", "date", "units").drop_nulls("units")
            sales.write_csv(self.folder / "sales.csv")
            given = [self.folder / "sales.csv"]
        return self.command("run", *given, *self.servers, *flags, status=status)

    @property
    def servers(self):
        return ["--prefect-url", self.prefect_url, "--workers", 1]

    def next_week(self):
        self.company = advance_company(self.company.folder)

    def delivered(self):
        """Return the forecasts in each `--publish` target."""
        with closing(sqlite3.connect(self.folder / "erp.db")) as database:
            rows = pl.read_database("select * from forecasts", database, infer_schema_length=None)
        return [
            pl.read_parquet(self.folder / "delivered.parquet", memory_map=False),
            rows.with_columns(pl.col("ds").str.to_date()),
        ]

    @property
    def current(self):
        return self.get("/api/v1/status").json()["release"]

    @property
    def weeks(self):
        return self.python("export")["ds"].unique().sort().to_list()
