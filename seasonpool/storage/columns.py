"""The home folder's memory of what the business tables call their columns."""

import json
from collections.abc import Iterable
from pathlib import Path

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.business import ColumnAnswers
from seasonpool.storage.export.files import replacing

FILE = "columns.json"


def recall_columns(home: Path, setting: Iterable[str]) -> ColumnAnswers:
    """Return the answers in the setting `column`, together with those that the home folder remembers."""
    path = home / FILE
    try:
        remembered = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
        return ColumnAnswers.of(setting, {name: str(header) for name, header in remembered.items()})
    except (ValueError, AttributeError):
        raise InputError(f"{path} is damaged. Delete it, and give [[column]] again where it is asked for.") from None


def remember_columns(home: Path, answers: ColumnAnswers) -> None:
    """Keep the answers that tables were read with. Call this once the work has succeeded."""
    known = recall_columns(home, ()).remembered
    if known | answers.used != known:
        home.mkdir(parents=True, exist_ok=True)
        with replacing(home / FILE) as draft:
            draft.write_text(json.dumps(known | answers.used, indent=2), encoding="utf-8")
