"""`/api/v1`: what the pages ask for, and what any other program may."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Form, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from seasonpool.reporting.words import on_a_page
from seasonpool.services import accuracy as scoring
from seasonpool.services import attention as marking
from seasonpool.services import overrides as overriding
from seasonpool.services.aggregates import aggregate
from seasonpool.services.workspace import Answer
from seasonpool.workbench import uploads
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.downloads import Format, table_response
from seasonpool.workbench.edits import Edits, Overrides, PreviewAnswer, SignedBody, Undo
from seasonpool.workbench.subset import Measure, MeasuredSubset, Subset
from seasonpool.workbench.views import attention, moves, why
from seasonpool.workbench.views import search as lookup
from seasonpool.workbench.views.grid import Grid, Layout, PlanGrid

FORMAT = "JSON rows, or a file. The header `Seasonpool-Release` names the release that answered."


class Fault(BaseModel):
    detail: str = Field(description="The cause and the remedy.")
    setting: str | None = Field(default=None, description="The field or setting that settles it.")
    choices: list[str] = Field(default=[], description="The values that the setting could take.")
    table: str | None = Field(default=None, description="The uploaded file at fault.")
    row: int | None = Field(default=None, description="Its row; or the place of the edit at fault, from 1.")
    column: str | None = None


router = APIRouter(
    prefix="/api/v1",
    responses={"4XX": {"model": Fault, "description": "Refused, and nothing has changed. 409: the release is stale."}},
    generate_unique_id_function=lambda route: route.name,
)


def _current(request: Request) -> CurrentRelease:
    return request.app.state.cache.current()


Now = Annotated[CurrentRelease, Depends(_current)]
As = Annotated[Format, Query(alias="format", description=FORMAT)]


def _messages(answer: Answer[Any]) -> list[str]:
    return [on_a_page(message) for message in (*answer.notes, *answer.warnings)]


def _notes_header(answer: Answer[Any]) -> dict[str, str]:
    """Return an answer's messages as a header. A header is ASCII, so other characters are escaped as in Python."""
    return {"Seasonpool-Notes": " ".join(_messages(answer)).encode("unicode_escape").decode()}


class Published(BaseModel):
    release: str
    ids: list[int] = Field(description="The new entries of the log.")
    notes: list[str]

    @classmethod
    def of(cls, answer: Answer[overriding.Saved]) -> "Published":
        return cls(release=answer.value.release.id, ids=answer.value.ids, notes=_messages(answer))


class SeenLine(SignedBody):
    line: str = Field(description="`item:ID`, `is:ATTRIBUTE:VALUE` or `override:ID`.")
    seen: bool = Field(True, description="False puts the line back on the list.")


class Marked(BaseModel):
    notes: list[str]


class Status(BaseModel):
    release: str | None


class Question(MeasuredSubset):
    by: tuple[str, ...] = Field(
        (), description="Give a forecast for each value of these attributes, or of `unique_id`."
    )
    every: Literal["month", "quarter", "horizon"] | None = Field(None, description="Sum over time.")
    statistic: Literal["total", "average"] = Field("total", description="Of the items.")
    budget: str | None = Field(None, description="Add `budget` and `gap`. The measure is then by default the budget's.")
    history: bool = Field(False, description="Put the past first, with its sales in `y`.")
    quantiles: str | None = Field(None, description="Further quantiles, such as `0.1,0.975`.")
    format: Format = Field("json", description=FORMAT)


class ForecastRow(BaseModel):
    """The `by` columns come first. `baseline`, the quantiles, `y`, `budget` and `gap` follow where they apply."""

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
    return Status(release=request.app.state.cache.shown_id)


@router.get("/forecast", response_model=list[ForecastRow])
def forecast(now: Now, ask: Annotated[Question, Query()]) -> Response:
    """The forecast of any subset, with prediction intervals: the table of `seasonpool aggregate`.

    The header `Seasonpool-Notes` names any month or quarter that is covered only in part, and any item that
    lacks a price or a cost.
    """
    answer = aggregate(
        now.workspace,
        now.view.results,
        where=ask.condition(now.run.attributes),
        ids=ask.item or None,
        **ask.model_dump(
            include={"by", "history", "statistic", "every", "quantiles", "measure", "budget"}, exclude_unset=True
        ),
    )
    return table_response(answer.value, ask.format, "forecast", now.release.id, _notes_header(answer))


@router.get("/grid", response_model=Grid)
def grid(now: Now, ask: Annotated[GridQuestion, Query()]) -> Grid | Response:
    """The grid of the Plan page."""
    sheet = PlanGrid(now.in_measure(ask.measure), Layout(**ask.model_dump(exclude={"format"})))
    return sheet.grid() if ask.format == "json" else table_response(sheet.table(), ask.format, "plan", now.release.id)


@router.post("/preview")
def preview(now: Now, layout: Annotated[Layout, Query()], body: Edits) -> PreviewAnswer:
    """The grid's forecasts as these edits would leave them, and the overrides that they run into. Nothing is stored.

    If an edit cannot be met, the fault's `row` is its place among the edits, from 1.
    """
    seen = [edit.seen for edit in body.edits]
    found = overriding.preview_overrides(now.workspace, now.view.results, now.run.baseline, body.asked(now), seen).value
    return PreviewAnswer.of(now, PlanGrid(now.in_measure(layout.measure), layout).preview(found.final), found)


@router.get("/overrides")
def overrides(now: Now, form: As = "json") -> Response:
    """The log: the table of `seasonpool override list`. The header `Seasonpool-Notes` names any damage to the log."""
    answer = overriding.list_overrides(now.workspace, on_a_page, flat=form in ("csv", "xlsx"))
    return table_response(answer.value, form, "overrides", now.release.id, _notes_header(answer))


@router.post("/overrides")
def save(now: Now, body: Overrides) -> Published:
    """Add overrides to the log, and publish them as one release. Sending the same request again changes nothing."""
    return Published.of(
        overriding.save_overrides(body.workspace(now), body.asked(now, body.fingerprint), body.reason, body.release)
    )


@router.post("/overrides/undo")
def undo(now: Now, body: Undo) -> Published:
    """Undo overrides, and publish one release without them. Sending the same request again changes nothing."""
    return Published.of(
        overriding.undo_overrides(body.workspace(now), body.ids, expected=body.release, key=body.fingerprint)
    )


@router.get("/attention", name="attention")
def attention_table(
    now: Now, kind: str | None = None, show: marking.Shown = "open", measure: Measure = "units", form: As = "json"
) -> Response:
    """A row for each reason to look at an item, an attribute value or an override, with most at stake first.

    `show=seen` gives the lines marked as seen. `show=all` gives every reason, however old or widely shared.
    Where the release has prices, `at_stake` is money, and a column `measure` says which. The default is revenue.
    """
    marks = marking.seen_marks(now.workspace, now.release)
    table = attention.table(now.in_measure(measure), marks.value, show, kind or None)
    return table_response(table, form, "attention", now.release.id, _notes_header(marks))


@router.post("/attention/seen")
def mark_seen(now: Now, body: SeenLine) -> Marked:
    """Take a line off the attention list until its reasons change, or put it back."""
    answer = marking.mark_seen(body.workspace(now), attention.agenda(now), body.line, body.seen, body.release)
    return Marked(notes=_messages(answer))


@router.get("/moves", name="moves")
def move_table(
    now: Now, by: str = "unique_id", since: moves.Since = "last_run", measure: Measure = "units", form: As = "json"
) -> Response:
    """The forecast beside that of the run before, on the items and dates that both cover.

    With `since=new_sales` it is the last run that had not seen the newest sales.
    """
    return table_response(moves.moves(now.in_measure(measure), by, since), form, "moves", now.release.id)


@router.get("/components")
def components(now: Now, item: str, measure: Measure = "units", form: As = "json") -> Response:
    """An item's sales, their parts, its hold-out forecasts and its baseline, by period."""
    now.run.select(Subset(item=(item,)))  # names an unknown item
    return table_response(why.components(now.in_measure(measure), item), form, "components", now.release.id)


@router.get("/accuracy")
def accuracy(
    now: Now,
    lag: int | None = None,
    by: Annotated[tuple[str, ...], Query()] = (),
    measure: Measure = "units",
    form: As = "json",
) -> Response:
    """What was published against what then sold: the table of `seasonpool accuracy`."""
    answer = scoring.accuracy(now.workspace, now.view.results, measure=measure, lag=lag, by=by)
    return table_response(answer.value.table, form, "accuracy", now.release.id, _notes_header(answer))


@router.post("/orders")
def orders(
    now: Now, body: Annotated[uploads.OrderForm, Form(media_type="multipart/form-data")], form: As = "json"
) -> Response:
    """What to order now: the table of `seasonpool orders`.

    The header `Seasonpool-Left-Out` counts the items that have no row, and `Seasonpool-Notes` says why. A workbook
    has the notes and a summary in its sheet Notes. The stock is assumed to be as of the release's last day of sales.
    """
    answer = uploads.purchases(now, body, uploads.NAMED_IN_A_HEADER)
    notes = answer.value.sheet_notes(answer.notes)
    headers = {"Seasonpool-Left-Out": str(answer.value.left_out.height)}
    headers |= _notes_header(Answer(None, [*answer.notes, *answer.value.terms_read]))
    return table_response(answer.value.table, form, "orders", now.release.id, headers, notes)


@router.get("/search")
def search(now: Now, text: str) -> list[lookup.Match]:
    """The groups and items whose names hold every word of `text`."""
    return lookup.search(now, text)


@router.get("/values")
def values(now: Now, ask: Annotated[ValueQuestion, Query()]) -> lookup.Values:
    """The values that an attribute has within a subset."""
    return lookup.values(now, ask.plain(), ask.attribute, ask.text)
