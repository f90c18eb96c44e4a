"""Write a simulated retailer to a folder: its ERP's exports, the inputs of a run, and the true demand behind them.

The folder's only state is the recipe of the simulation. To advance the company, the simulation is run again for more
weeks, which reproduces the same past.
"""

import hashlib
import json
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, ValidationError

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.samples.company.books import FIRST_TODAY, Books, Recipe, simulate_books
from seasonpool.ingestion.samples.company.exports import erp_exports
from seasonpool.ingestion.samples.company.inputs import input_settings, input_tables

STATE = "truth/recipe.json"
README = """\
This company is simulated. Its items, stores, suppliers and numbers are all invented.

*.csv            What its ERP would export. The budget is revenue. Stock is as of the last Sunday with sales.
inputs/          Sales with their plans, and the other tables that `seasonpool run` and `seasonpool orders` take.
seasonpool.toml  Settings that use those inputs, and the items, locations and suppliers.
truth/           The true demand and price elasticities, which a real company never knows.

In this folder:

    seasonpool run inputs/sales.csv --config seasonpool.toml
    seasonpool orders inputs/stock.csv --arrivals inputs/arrivals.csv --out orders.xlsx
    seasonpool simulate --company . --advance 1

The last command moves the company a week on. It writes all of these files again, so keep your own edits elsewhere.
"""


class SavedRecipe(BaseModel):
    """The folder's state. The digest of its sales shows whether a new simulation reproduces them."""

    recipe: Recipe
    sales_digest: str


@dataclass(frozen=True)
class Company:
    folder: Path
    recipe: Recipe

    @property
    def today(self) -> date:
        """The Monday after the last sales."""
        return FIRST_TODAY + timedelta(weeks=self.recipe.advanced)

    @property
    def inputs(self) -> Path:
        return self.folder / "inputs"

    @property
    def sales(self) -> Path:
        return self.inputs / "sales.csv"

    @property
    def config(self) -> Path:
        return self.folder / "seasonpool.toml"

    @property
    def settings(self) -> dict[str, Any]:
        """The settings in the file `config`."""
        return input_settings(self.folder, self.recipe.frequency)

    def true_demand(self) -> pl.DataFrame:
        """Return a row for each series and period, to the end of the plans.

        `expected` is the mean of demand, and `baseline` the same with no promotions. `demand` is what customers asked
        for and `sales` what they got; both include any `special_order`, and are null in the future.
        """
        return pl.read_parquet(self.folder / "truth/demand.parquet")

    def true_elasticities(self) -> pl.DataFrame:
        """Return each item's `elasticity` to its own price, and `cross_elasticity` to its rivals'."""
        return pl.read_csv(self.folder / "truth/elasticities.csv")


def write_company(
    folder: str | Path, frequency: str = "weekly", seed: int = 0, items: int = 40, stores: int = 6, years: int = 3
) -> Company:
    """Write a new company to a folder that is absent or empty, or that holds a company to be replaced."""
    recipe = _recipe(frequency=frequency, seed=seed, items=items, stores=stores, years=years)
    path = Path(folder).expanduser().resolve()
    if path.exists() and not is_company(path) and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{folder} exists and is not a simulated company, so it was left alone. Name a new folder.")
    return _write(Company(path, recipe), simulate_books(recipe))


def advance_company(folder: str | Path, weeks: int = 1) -> Company:
    """Move a company forward by `weeks`. Its earlier sales stay exactly as they were."""
    if weeks < 1:
        raise InputError(f"A company cannot be advanced by {weeks} weeks. Give 1 or more.")
    before = open_company(folder)
    recipe = _recipe(**before.recipe.model_dump() | {"advanced": before.recipe.advanced + weeks})
    books = simulate_books(recipe)
    if SavedRecipe(recipe=before.recipe, sales_digest=_sales_digest(books, before.today)) != _state(before.folder):
        raise InputError(
            f"{folder} was written by another version of seasonpool or numpy, so advancing it would change its past. "
            "Leave out [[advance]] to start it afresh."
        )
    return _write(Company(before.folder, recipe), books)


def open_company(folder: str | Path) -> Company:
    path = Path(folder).expanduser().resolve()
    if (state := _state(path)) is None:
        raise InputError(f"{folder} holds no simulated company. Write one with `seasonpool simulate --company FOLDER`.")
    return Company(path, state.recipe)


def is_company(folder: Path) -> bool:
    return _state(folder) is not None


def _state(folder: Path) -> SavedRecipe | None:
    try:
        return SavedRecipe.model_validate_json((folder / STATE).read_bytes())
    except (OSError, ValidationError):
        return None


def _recipe(**values: Any) -> Recipe:
    try:
        return Recipe(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"A company cannot have {fault['loc'][0]} = {fault['input']!r}. {fault['msg']}.") from None


def _sales_digest(books: Books, before: date) -> str:
    past = books.periods.filter(pl.col("ds") < before)
    return hashlib.sha256(past["sales"].to_numpy().astype("<i8").tobytes()).hexdigest()


def _write(company: Company, books: Books) -> Company:
    folder = company.folder
    state = SavedRecipe(recipe=company.recipe, sales_digest=_sales_digest(books, company.today)).model_dump_json(
        indent=2
    )
    settings = "".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in company.settings.items()
    )
    tables = erp_exports(books) | {f"inputs/{name}": table for name, table in input_tables(books).items()}
    tables["truth/elasticities.csv"] = books.items.select("item", "category", "regular_price", "^.*elasticity$")
    try:
        (folder / "truth").mkdir(parents=True, exist_ok=True)
        company.inputs.mkdir(exist_ok=True)
        # So that a failed write can be repeated, a new folder gets its recipe first, and an old one gets it last.
        if not is_company(folder):
            (folder / STATE).write_text(state)
        for name, table in tables.items():
            table.write_csv(folder / name)
        books.periods.write_parquet(folder / "truth/demand.parquet")
        (folder / "README.txt").write_text(README)
        company.config.write_text(f"# Settings for inputs/sales.csv of this simulated company.\n{settings}", "utf-8")
        (folder / STATE).write_text(state)
    except OSError as error:
        raise InputError(
            f"Cannot write the company to {folder}: {error.strerror or error}. Close its files, or name another folder."
        ) from None
    return company
