"""Refuse, for every route and page, the values that Python accepts but that no table or file can hold."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

from fastapi import Request
from starlette.datastructures import UploadFile

from seasonpool.domain.errors import InputError

MAX_DIGITS = 300  # a float overflows at 309
HUGE_NUMBER = re.compile(rf"\s*[-+]?[\d_]{{{MAX_DIGITS + 1},}}(\.\d*)?\s*")
LONE_SURROGATE = re.compile(r"[\ud800-\udfff]")  # JSON can write one as an escape, but UTF-8 has no bytes for it


async def check_values(request: Request) -> None:
    for name, text in _texts([*request.query_params.multi_items(), *await _body_fields(request)]):
        if LONE_SURROGATE.search(name + text):
            raise InputError(f"{name!a} holds half of a character (a lone surrogate). Send the text whole, as UTF-8.")
        if HUGE_NUMBER.fullmatch(text):
            raise InputError(f"'{name}' is a number of over {MAX_DIGITS} digits. Give a smaller one.")


async def _body_fields(request: Request) -> list[tuple[str, object]]:
    if request.headers.get("content-type", "").lower().startswith(("multipart/", "application/x-www-form")):
        form = (await request.form()).multi_items()
        return [(name, value.filename if isinstance(value, UploadFile) else value) for name, value in form]
    with suppress(ValueError, RecursionError):  # a route that takes a body refuses one that is not JSON
        return [("body", json.loads(await request.body()))]
    return []


def _texts(fields: list[tuple[str, object]]) -> Iterator[tuple[str, str]]:
    """Yield every value as text, however deep it is nested, with the name of the field that holds it."""
    while fields:
        name, value = fields.pop()
        if isinstance(value, dict):
            fields += value.items()
        elif isinstance(value, list):
            fields += [(name, each) for each in value]
        yield name, "" if isinstance(value, dict | list) else str(value)
