"""The columns of a regression, in terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, Ints, Names
from forecasting.models.pooled.dynamics import REAL

COUNTS_AS = {"drift": "season", "peaks": "season", "declines": "level"}


class Term(NamedTuple):
    part: str  # the component that it belongs to
    prior_sd: float  # a first guess for its coefficients, which the data then replaces
    columns: Floats  # (periods, k), or (periods, n, k) if each series has its own; its coefficients share a variance


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of a regression: first those that all series share, then each one's own."""

    terms: tuple[Term, ...]

    @cached_property
    def shared(self) -> Floats:
        return np.hstack([term.columns for term in self.terms if term.columns.ndim == 2]).astype(REAL)

    @property
    def per_series(self) -> list[Floats]:
        return [term.columns for term in self.terms if term.columns.ndim == 3]

    @property
    def blocks(self) -> Ints:
        """The term of each column."""
        return np.repeat(np.arange(len(self.terms)), [term.columns.shape[-1] for term in self.terms])

    @property
    def prior_sds(self) -> Floats:
        return np.array([term.prior_sd for term in self.terms])[self.blocks]

    @property
    def parts(self) -> Names:
        return np.array([term.part for term in self.terms])[self.blocks]

    def take(self, rows: Ints | slice = slice(None), periods: slice = slice(None)) -> "Design":
        cut = [
            term.columns[periods][:, rows] if term.columns.ndim == 3 else term.columns[periods] for term in self.terms
        ]
        return Design(tuple(term._replace(columns=columns) for term, columns in zip(self.terms, cut, strict=True)))

    def table(self, size: int) -> Floats:
        """Return all the columns of each series, (n, periods, p)."""
        shared = np.broadcast_to(self.shared, (size, *self.shared.shape))
        return np.concatenate([shared, *(own.swapaxes(0, 1) for own in self.per_series)], axis=2, dtype=REAL)

    def effect(self, coefficients: Floats) -> Floats:
        """Return the columns times each series' coefficients, (periods, n)."""
        width = self.shared.shape[1]
        total = self.shared @ coefficients[:, :width].T
        for columns in self.per_series:
            if (own := coefficients[:, width : (width := width + columns.shape[2])]).any():
                total += columns[..., 0] * own[:, 0] if own.shape[1] == 1 else np.einsum("tnk,nk->tn", columns, own)
        return total

    def components(self, coefficients: Floats) -> dict[str, Floats]:
        """Return the effect of each kind of column but the peers', (periods, n). Some count as another."""
        parts = np.array([COUNTS_AS.get(part, part) for part in self.parts])
        names = [name for name in ("level", "season", "events", "drivers") if name in parts]
        return {name: self.effect(coefficients * (parts == name)) for name in names}
