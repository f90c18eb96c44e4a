"""Where a run's time goes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    """Seconds of wall time by stage. Time in a nested span counts only there, so the parts add up to the total."""

    def __init__(self) -> None:
        self._seconds: dict[str, float] = defaultdict(float)
        self._open, self._since = ["other"], perf_counter()

    @contextmanager
    def span(self, name: str) -> Iterator[None]:
        self._charge_open_span()
        self._open.append(name)
        try:
            yield
        finally:
            self._charge_open_span()
            self._open.pop()

    def timings(self) -> dict[str, float]:
        self._charge_open_span()
        seconds = {**self._seconds, "total": sum(self._seconds.values())}
        return {name: round(value, 2) for name, value in seconds.items()}

    def _charge_open_span(self) -> None:
        now = perf_counter()
        self._seconds[self._open[-1]] += now - self._since
        self._since = now
