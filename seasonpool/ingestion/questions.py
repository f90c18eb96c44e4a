"""Ask all of a source's questions at once, with a command line that answers them."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.errors import InputError, QuestionError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.summary import as_flags
from seasonpool.ingestion.table import Reading


@contextmanager
def gathering_questions(source: Any, options: SourceOptions, reading: Reading) -> Iterator[None]:
    """Read on past each question as if its first choice were the answer, and then refuse with them all."""
    reading.questions, faults = [], []
    try:
        yield
    except InputError as error:
        if not reading.questions:
            raise
        faults = [f"With those answers, this is still in the way: {error}"]
    if not reading.questions:
        return
    texts = [text for text, _ in reading.questions]
    if len(texts) > 1:
        texts = [f"There are {len(texts)} questions.", *(f"{k}. {text}" for k, text in enumerate(texts, start=1))]
    answers = {name: value for _, answer in reading.questions for name, value in answer.items()}
    if not isinstance(source, str | Path):
        keywords = ", ".join(f"{name}={value!r}" for name, value in answers.items())
        raise InputError("\n".join([*texts, *faults, f"If the first choice is right, add: {keywords}"]))
    command = f"seasonpool inspect {shlex.quote(redact(source))} {as_flags(_given(options))}".strip()
    raise QuestionError("\n".join([*texts, *faults]), as_flags(answers), command)


def _given(options: SourceOptions) -> dict[str, str]:
    values = {name: getattr(options, name) for name in SourceOptions.model_fields}
    return {k: ",".join(v) if isinstance(v, tuple) else str(v) for k, v in values.items() if v not in (None, ())}
