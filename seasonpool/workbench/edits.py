"""The bodies of the requests that change the forecast, and the answer to a preview."""

import hashlib
from datetime import date
from typing import Annotated, Literal, Self

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from seasonpool.domain.errors import InputError
from seasonpool.planning.overrides.spreadsheet import MAX_CHANGES
from seasonpool.reporting.conditions import EVERY_ITEM
from seasonpool.services import overrides as overriding
from seasonpool.services.workspace import Workspace
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import Measure, Subset
from seasonpool.workbench.views import log
from seasonpool.workbench.views.grid import EditedGrid

MAX_EDITS = 10_000
MAX_ID = 2**31
LogId = Annotated[int, Field(ge=0, le=MAX_ID)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class EditBody(Body):
    subset: Subset = Subset()
    start: date = Field(description="The date of the first period; with `by_days`, the first day.")
    end: date = Field(description="The date of the last period; with `by_days`, the last day.")
    kind: Literal["set", "add", "percent"]
    value: float = Field(description="For `set` and `add`, a total over the subset and the periods.")
    measure: Measure = Field("units", description="What the value counts. Units move in proportion to give it.")
    on_top: bool = Field(False, description="Start from the numbers that stand, and not from the baseline.")
    by_days: bool = Field(False, description="With `on_top`: count a period by its days in the span, as a month does.")
    key: str = Field(
        "", max_length=64, description="A unique name. An edit whose key is in the log is not added again."
    )
    seen: int | None = Field(None, description="The grid's `seen` when it was typed. A preview names later overrides.")


class Edits(Body):
    edits: list[EditBody] = Field(min_length=1, max_length=MAX_EDITS)

    def asked(self, now: CurrentRelease, request_key: str = "") -> list[overriding.Edit]:
        """Return the edits as the services take them. One that has no key gets one from `request_key`."""
        asked = []
        for row, edit in enumerate(self.edits, start=1):
            subset = edit.subset
            if "item" in subset.model_fields_set and not (subset.item or subset.filters or subset.where):
                raise InputError(
                    f'The list of items is empty. To change every item, give "where": "{EVERY_ITEM}".', row=row
                )
            try:
                where = subset.condition(now.run.attributes)
            except InputError as error:
                raise InputError(error.cause, row=row) from None
            key = edit.key or (request_key and f"{request_key}-{row}")
            same = edit.model_dump(include={"start", "end", "kind", "value", "measure", "on_top", "by_days"})
            asked.append(overriding.Edit(where=where, ids=subset.item or None, key=key, **same))
        return asked


class SignedBody(Body):
    release: str = Field(description="The release that its author saw. If another is current, the answer is 409.")
    author: str | None = Field(None, max_length=100, description="Default: the user who runs the workbench.")

    def workspace(self, now: CurrentRelease) -> Workspace:
        return Workspace(now.settings, self.author or None)

    @property
    def fingerprint(self) -> str:
        """A key for the whole request. It holds the release, so the same change made again later has another."""
        return hashlib.sha256(ascii(self.model_dump()).encode()).hexdigest()[:24]


class Overrides(Edits, SignedBody):
    reason: str = Field(max_length=1000)


class Undo(SignedBody):
    ids: list[int] = Field(min_length=1, max_length=MAX_CHANGES)  # a whole imported sheet can be undone at once


class ClashAnswer(BaseModel):
    """An edit meets a standing override, which it would replace or break, or which its author has not seen."""

    edit: int = Field(description="The edit's place, from 0.")
    override: int = Field(description="The id of the standing override.")
    author: str
    reason: str
    words: str = Field(description="The standing override in words.")
    start: date = Field(description="Its first period or day.")
    end: date = Field(description="Its last period or day.")
    breaks: str | None = Field(description="The status that it would have, if it would no longer hold as it was made.")
    unseen: bool = Field(description="Whether it was saved after the edit was typed.")
    saved: float = Field(description="The total of the edit's cells as it is published.")
    edited: float = Field(description="That total with the edits.")
    override_saved: float = Field(description="The published total of the override's own cells, in its own measure.")
    override_edited: float = Field(description="That total with the edits.")


class PreviewAnswer(EditedGrid):
    clashes: list[ClashAnswer]
    already_saved: list[int] = Field(description="The places, from 0, of the edits whose key is in the log.")

    @classmethod
    def of(cls, now: CurrentRelease, grid: EditedGrid, found: overriding.Preview) -> Self:
        if not found.clashes:  # the usual case, which need not read the log a second time
            return cls(**dict(grid), clashes=[], already_saved=found.already_saved)
        met = log.overrides(now).filter(pl.col("id").is_in([clash.override.id for clash in found.clashes]))
        words = {row.id: row.words for row in log.entries(now, met)}
        dates = {number: {"start": start, "end": end} for number, start, end in met.select("id", "from", "to").rows()}
        clashes = [
            ClashAnswer(
                edit=clash.edit,
                override=clash.override.id,
                author=clash.override.author,
                reason=clash.override.reason,
                words=words[clash.override.id],
                **dates[clash.override.id],
                breaks=clash.breaks.name if clash.breaks else None,
                unseen=clash.unseen,
                saved=clash.saved,
                edited=clash.edited,
                override_saved=clash.override_saved,
                override_edited=clash.override_edited,
            )
            for clash in found.clashes
        ]
        return cls(**dict(grid), clashes=clashes, already_saved=found.already_saved)
