"""The setting `column`, which says what a business table calls one of its columns."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

TABLES = ("stock", "arrivals", "items", "locations", "suppliers")
_START = rf"\s*(?:{'|'.join(TABLES)})\.\w+\s*="


def _answers(value: Any) -> Any:
    """Return `TABLE.NAME=HEADER` texts from a mapping, a list or one text. A header may itself contain commas."""
    if isinstance(value, Mapping):  # a TOML table nests `stock.on_hand = "Qty"` as {"stock": {"on_hand": "Qty"}}
        nested = {key: part if isinstance(part, Mapping) else {"": part} for key, part in value.items()}
        value = [f"{key}.{name}".rstrip(".") + f"={header}" for key in nested for name, header in nested[key].items()]
    if not isinstance(value, str | list | tuple):
        return value
    texts = [value] if isinstance(value, str) else map(str, value)
    answers = tuple(part.strip() for text in texts for part in re.split(f",(?={_START})", text) if part.strip())
    if wrong := next((answer for answer in answers if not re.match(rf"{_START}\s*\S", answer)), None):
        raise ValueError(
            f"write '{wrong}' as TABLE.NAME=HEADER, such as stock.on_hand=Qty. The tables are {', '.join(TABLES)}"
        )
    return answers


ColumnList = Annotated[tuple[str, ...], BeforeValidator(_answers)]
