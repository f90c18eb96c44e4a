"""`/api/v1`: what the pages ask for, and what any other program may."""

from datetime import date
from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, Depends, Form, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from seasonpool.planning.accuracy import score_home
from seasonpool.planning.aggregation import aggregate
from seasonpool.planning.overrides import entering, log
from seasonpool.planning.overrides.publishing import Saved
from seasonpool.reporting.words import on_a_page
from seasonpool.services import overrides as publishing
from seasonpool.storage.store import current_id
from seasonpool.workbench import uploads
from seasonpool.workbench.cache import Current
from seasonpool.workbench.downloads import Format, table_response
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views import attention, moves, why
from seasonpool.workbench.views import search as lookup
from seasonpool.workbench.views.grid import Grid, Layout, Preview, Sheet

MAX_EDITS = 10_000
FORMAT = "JSON rows, or a file. The header `Seasonpool-Release` names the release that answered."


class Fault(BaseModel):
    detail: str = Field(description="The cause and the remedy.")
    setting: str | None = Field(default=None, description="The field or setting that settles it.")
    choices: list[str] = Field(default=[], description="The values that the setting could take.")
    table: str | None = Field(default=None, description="The uploaded file at fault.")
    row: int | None = None
    column: str | None = None


router = APIRouter(
    prefix="/api/v1",
    responses={"4XX": {"model": Fault, "description": "Refused, and nothing has changed. 409: the release is stale."}},
    generate_unique_id_function=lambda route: route.name,
)


def _current(request: Request) -> Current:
    return request.app.state.desk.current()


Now = Annotated[Current, Depends(_current)]
As = Annotated[Format, Query(alias="format", description=FORMAT)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Edit(Body):
    subset: Subset = Subset()
    start: date = Field(description="The date of the first period.")
    end: date = Field(description="The date of the last period.")
    kind: Literal["set", "add", "percent"]
    value: float = Field(description="For `set` and `add`, a total over the subset and the periods.")


class Edits(Body):
    edits: list[Edit] = Field(min_length=1, max_length=MAX_EDITS)

    def asked(self, now: Current) -> list[log.Edit]:
        names = now.run.attributes
        return [
            log.Edit(e.start, e.end, e.kind, e.value, e.subset.condition(names), e.subset.item or None)
            for e in self.edits
        ]


class Change(Body):
    release: str = Field(description="The release that its author saw. If another is current, the answer is 409.")
    author: str | None = Field(None, max_length=100, description="Default: the user who runs the workbench.")


class Overrides(Edits, Change):
    reason: str = Field(max_length=1000)


class Undo(Change):
    ids: list[int] = Field(min_length=1, max_length=MAX_EDITS)


class Published(BaseModel):
    release: str
    ids: list[int] = Field(description="The new entries of the log.")
    notes: list[str]

    @classmethod
    def of(cls, saved: Saved) -> "Published":
        return cls(release=saved.release.id, ids=saved.ids, notes=list(map(on_a_page, saved.notes)))


class Status(BaseModel):
    release: str | None


class Question(Subset):
    by: tuple[str, ...] = Field(
        (), description="Give a forecast for each value of these attributes, or of `unique_id`."
    )
    every: Literal["month", "quarter", "horizon"] | None = Field(None, description="Sum over time.")
    statistic: Literal["total", "average"] = Field("total", description="Of the items.")
    history: bool = Field(False, description="Put the past first, with its sales in `y`.")
    quantiles: str | None = Field(None, description="Further quantiles, such as `0.1,0.975`.")
    format: Format = Field("json", description=FORMAT)


class ForecastRow(BaseModel):
    """The `by` columns come first. `baseline`, the quantiles and `y` follow where they apply."""

    model_config = ConfigDict(extra="allow")

    ds: date
    forecast: float | None
    std: float | None
    lo_80: float | None
    hi_80: float | None
    lo_95: float | None
    hi_95: float | None


class GridQuestion(Layout):
    format: Format = Field("json", description="JSON has the largest parts; a file has them all.")


class ValueQuestion(Subset):
    attribute: str
    text: str = Field("", description="Words that the value must hold.")


@router.get("/status")
def status(request: Request) -> Status:
    """The id of the current release; null if there is none yet."""
    return Status(release=current_id(request.app.state.desk.settings.home))


@router.get("/forecast", response_model=list[ForecastRow])
def forecast(now: Now, ask: Annotated[Question, Query()]) -> Response:
    """The forecast of any subset, with prediction intervals: the table of `seasonpool aggregate`.

    The header `Seasonpool-Notes` names any month or quarter that is covered only in part.
    """
    notes: list[str] = []
    table = aggregate(
        now.view.results,
        ask.condition(now.run.attributes),
        ask.item or None,
        ask.by,
        ask.history,
        statistic=ask.statistic,
        every=ask.every,
        quantiles=ask.quantiles,
        note=notes.append,
    )
    return table_response(table, ask.format, "forecast", now.release.id, {"Seasonpool-Notes": " ".join(notes)})


@router.get("/grid", response_model=Grid)
def grid(now: Now, ask: Annotated[GridQuestion, Query()]) -> Grid | Response:
    """The grid of the Plan page."""
    sheet = Sheet(now, Layout(**ask.model_dump(exclude={"format"})))
    return sheet.grid() if ask.format == "json" else table_response(sheet.table(), ask.format, "plan", now.release.id)


@router.post("/preview")
def preview(now: Now, layout: Annotated[Layout, Query()], body: Edits) -> Preview:
    """The grid's forecasts as these edits would leave them. Nothing is stored."""
    return Sheet(now, layout).preview(entering.preview(now.run.baseline, now.settings.home, body.asked(now)))


@router.get("/overrides")
def overrides(now: Now, form: As = "json") -> Response:
    """The log: the table of `seasonpool override list`."""
    table = now.log if form in ("json", "parquet") else now.log.with_columns(pl.col("ids").list.join(","))
    return table_response(table, form, "overrides", now.release.id)


@router.post("/overrides")
def save(now: Now, body: Overrides) -> Published:
    """Add overrides to the log, and publish them as one release."""
    saved = publishing.save(now.settings, body.asked(now), body.reason, body.author or None, body.release)
    return Published.of(saved)


@router.post("/overrides/undo")
def undo(now: Now, body: Undo) -> Published:
    """Undo overrides, and publish one release without them."""
    saved = publishing.undo(now.settings, body.ids, author=body.author or None, expected=body.release)
    return Published.of(saved)


@router.get("/attention", name="attention")
def attention_table(now: Now, kind: str | None = None, form: As = "json") -> Response:
    """A row for each reason to look at an item or a group, with most at stake first."""
    return table_response(attention.table(now, kind or None), form, "attention", now.release.id)


@router.get("/moves", name="moves")
def move_table(now: Now, by: str = "unique_id", form: As = "json") -> Response:
    """The forecast beside that of the run before, on the items and dates that both cover."""
    return table_response(moves.moves(now, by), form, "moves", now.release.id)


@router.get("/components")
def components(now: Now, item: str, form: As = "json") -> Response:
    """An item's sales, their parts, its hold-out forecasts and its baseline, by period."""
    now.run.select(Subset(item=(item,)))  # names an unknown item
    return table_response(why.components(now, item), form, "components", now.release.id)


@router.get("/accuracy")
def accuracy(
    now: Now, lag: int | None = None, by: Annotated[tuple[str, ...], Query()] = (), form: As = "json"
) -> Response:
    """What was published against what then sold: the table of `seasonpool accuracy`."""
    return table_response(score_home(now.settings.home, lag, by), form, "accuracy", now.release.id)


@router.post("/orders")
def orders(
    now: Now, body: Annotated[uploads.OrderForm, Form(media_type="multipart/form-data")], form: As = "json"
) -> Response:
    """What to order now: the table of `seasonpool orders`. The header `Seasonpool-Left-Out` counts the rest."""
    found, _ = uploads.purchases(now, body)
    left_out = {"Seasonpool-Left-Out": str(found.left_out.height)}
    return table_response(found.table, form, "orders", now.release.id, left_out)


@router.get("/search")
def search(now: Now, text: str) -> list[lookup.Match]:
    """The groups and items whose names hold every word of `text`."""
    return lookup.search(now, text)


@router.get("/values")
def values(now: Now, ask: Annotated[ValueQuestion, Query()]) -> lookup.Values:
    """The values that an attribute has within a subset."""
    return lookup.values(now, ask.plain(), ask.attribute, ask.text)
