"""The purchase list for uploaded files. The files are stored only while they are read, under fixed names."""

import shutil
from dataclasses import replace
from pathlib import Path

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import load_settings
from seasonpool.ingestion.formats import files
from seasonpool.services.orders import PurchaseList, orders
from seasonpool.services.workspace import Answer
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.downloads import scratch_folder, without_folder

NAMED_ON_A_PAGE, NAMED_IN_A_HEADER = 1000, 10  # the most items that one note names as having no order
ENDINGS = sorted(files.ENDINGS)


class OrderForm(BaseModel):
    """The files and the flags of `seasonpool orders`."""

    model_config = ConfigDict(extra="forbid")

    stock: UploadFile = Field(description="A table with `unique_id` and `on_hand`.")
    arrivals: UploadFile | None = Field(None, description="A table with `unique_id, ds, quantity`.")
    lead_time: str | None = Field(None, description="Periods, or a duration such as `10 days`.")
    review: str | None = Field(None, description="Periods, or a duration such as `2w`.")
    service: float | None = None
    holding_cost: float | None = None
    shortage_cost: float | None = None
    pack: float | None = None
    minimum: float | None = None
    column: list[str] = Field([], description="`TABLE.NAME=HEADER`, for a column that is not recognised.")


def purchases(now: CurrentRelease, form: OrderForm, most_named: int) -> Answer[PurchaseList]:
    """Return the purchase list for the uploaded files. No message shows the temporary folder that held them."""
    terms = form.model_dump(exclude={"stock", "arrivals", "column"})
    column = now.workspace.settings.column + load_settings(column=form.column).column
    workspace = replace(now.workspace, settings=now.workspace.settings.model_copy(update={"column": column}))
    with scratch_folder() as folder:
        stock = _store(form.stock, folder / "stock")
        arrivals = form.arrivals and _store(form.arrivals, folder / "arrivals")
        answer = orders(workspace, now.release, stock, arrivals, terms, most_named=most_named)
    return Answer(answer.value, [without_folder(note, folder) for note in (*answer.warnings, *answer.notes)])


def _store(upload: UploadFile, stem: Path) -> Path:
    ending = next((ending for ending in ENDINGS if (upload.filename or "").lower().endswith(ending)), None)
    if ending is None:
        raise InputError(f"{stem.name}: '{upload.filename}' is not a table. Upload one of {', '.join(ENDINGS)}.")
    with (path := stem.with_suffix(ending)).open("wb") as file:
        shutil.copyfileobj(upload.file, file)
    return path
