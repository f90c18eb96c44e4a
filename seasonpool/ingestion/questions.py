"""Collect all the questions about a source, so that its owner can answer them in one go."""

from collections.abc import Iterator
from contextlib import contextmanager

from seasonpool.domain.errors import InputError, QuestionError
from seasonpool.ingestion.reading import Reading


@contextmanager
def gathering_questions(reading: Reading) -> Iterator[None]:
    """Keep reading after each question, as if its suggestion were the answer. Raise all the questions at the end."""
    reading.questions, faults = [], []
    try:
        yield
    except InputError as error:
        if not reading.questions:
            raise
        faults = [f"With those answers, this is still in the way: {error.cause}"]
    if not reading.questions:
        return
    texts = [question.text for question in reading.questions]
    if len(texts) > 1:
        texts = [f"There are {len(texts)} questions.", *(f"{k}. {text}" for k, text in enumerate(texts, start=1))]
    raise QuestionError("\n".join([*texts, *faults]), reading.questions)
