"""Where a run's time goes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    """Wall time by name. A span inside another is not counted twice, so the parts add up to the total."""

    def __init__(self) -> None:
        self._seconds: dict[str, float] = defaultdict(float)
        self._open, self._since = ["other"], perf_counter()

    @contextmanager
    def span(self, name: str) -> Iterator[None]:
        self._book()
        self._open.append(name)
        try:
            yield
        finally:
            self._book()
            self._open.pop()

    def timings(self) -> dict[str, float]:
        self._book()
        seconds = {**self._seconds, "total": sum(self._seconds.values())}
        return {name: round(value, 2) for name, value in seconds.items()}

    def _book(self) -> None:
        now = perf_counter()
        self._seconds[self._open[-1]] += now - self._since
        self._since = now
