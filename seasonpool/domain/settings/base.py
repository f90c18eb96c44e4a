"""What all groups of settings have in common."""

import os
import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidatorFunctionWrapHandler, WrapValidator

from seasonpool.domain.settings.lists import split_names


class Options(BaseModel):
    """A flat group of settings. Each field is a flag, a `SEASONPOOL_*` variable and a key of the settings file."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", hide_input_in_errors=True, coerce_numbers_to_str=True, defer_build=True
    )


def _split(value: Any) -> Any:
    return tuple(split_names(value)) if isinstance(value, str) else value


def _split_urls(value: Any) -> Any:
    """Split a list of URLs and files at its commas.

    A URL may itself contain commas, as in a password or a list of recipients. So a comma after a URL separates only
    if another URL or a file name follows.
    """
    if not isinstance(value, str | os.PathLike):
        return tuple(map(os.fspath, value)) if isinstance(value, list | tuple) and _all_text_or_paths(value) else value
    parts: list[str] = []
    for piece in os.fspath(value).split(","):
        if parts and "://" in parts[-1] and not re.search(r"(?i)^\s*[\w+.-]+://|^[^@]*\.(csv|parquet|xlsx)\s*$", piece):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return tuple(name for part in parts if (name := part.strip(" ,")))


def _all_text_or_paths(values: Any) -> bool:
    return all(isinstance(value, str | os.PathLike) for value in values)


UrlList = Annotated[tuple[str, ...], BeforeValidator(_split_urls)]


class FrameName(str):
    """A placeholder name for a data frame that was given in place of a file. Only the name is shown or stored."""

    frame: Any


def _file_name(value: Any, as_text: ValidatorFunctionWrapHandler) -> str:
    if type(value).__module__.partition(".")[0] in ("pandas", "polars"):
        name = FrameName("(a data frame)")
        name.frame = value
        return name
    return as_text(os.fspath(value) if isinstance(value, os.PathLike) else value)


CommaList = Annotated[tuple[str, ...], BeforeValidator(_split)]
FileName = Annotated[str, WrapValidator(_file_name)]


def file_names(setting: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the files of a setting that names none, one or several."""
    return tuple(filter(None, [setting] if setting is None or isinstance(setting, str) else setting))
