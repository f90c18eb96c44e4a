"""The purchase list for uploaded files. They are kept only while they are read, and under names of our own."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.formats import files
from seasonpool.planning.supply import Purchases, Terms, purchase_list
from seasonpool.workbench.cache import Current

MAX_NAMED = 1000  # items that get no order, for each reason
ENDINGS = sorted(files.ENDINGS)


class OrderForm(BaseModel):
    """The files and the flags of `seasonpool orders`."""

    model_config = ConfigDict(extra="forbid")

    stock: UploadFile = Field(description="A table with `unique_id` and `on_hand`.")
    arrivals: UploadFile | None = Field(None, description="A table with `unique_id, ds, quantity`.")
    lead_time: int = Terms.lead_time
    review: int = Terms.review
    service: float | None = Terms.service
    holding_cost: float | None = Terms.holding_cost
    shortage_cost: float | None = Terms.shortage_cost
    pack: float = Terms.pack
    minimum: float = Terms.minimum


def purchases(now: Current, form: OrderForm) -> tuple[Purchases, list[str]]:
    """Return the list, and the notes that the command would print."""
    terms, notes = Terms(**form.model_dump(exclude={"stock", "arrivals"})), list[str]()
    with TemporaryDirectory() as folder:
        stock = _store(form.stock, Path(folder, "stock"))
        arrivals = form.arrivals and _store(form.arrivals, Path(folder, "arrivals"))
        try:
            found = purchase_list(now.view.results, stock, arrivals, terms, notes.append)
        except InputError as error:
            raise InputError(error.cause.replace(f"{folder}/", "")) from None
    return found, [note.replace(f"{folder}/", "") for note in [*notes, *found.notes_on_left_out(MAX_NAMED)]]


def _store(upload: UploadFile, stem: Path) -> Path:
    ending = next((ending for ending in ENDINGS if (upload.filename or "").lower().endswith(ending)), None)
    if ending is None:
        raise InputError(f"{stem.name}: '{upload.filename}' is not a table. Upload one of {', '.join(ENDINGS)}.")
    with (path := stem.with_suffix(ending)).open("wb") as file:
        shutil.copyfileobj(upload.file, file)
    return path
