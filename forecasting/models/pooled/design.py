"""The design matrix of the regression, held as a list of terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, Ints, Names
from forecasting.models.pooled.dynamics import REAL

COUNTS_AS = {"drift": "season", "peaks": "season", "declines": "level"}  # the component under which a part is reported


class Term(NamedTuple):
    """A block of k regression columns whose coefficients have a common prior.

    Attributes:
        part: What the columns describe: level, season, drift, events, drivers, peaks, declines or peers.
        prior_sd: A first guess at the coefficients' standard deviation, which the data then replaces.
        columns: (periods, k) if all series share the columns, or (periods, n, k) if each has its own.
    """

    part: str
    prior_sd: float
    columns: Floats


@dataclass(frozen=True, eq=False)
class Design:
    """The p columns of a regression. The terms that all series share must come before the per-series terms."""

    terms: tuple[Term, ...]

    @cached_property
    def shared(self) -> Floats:
        """The columns that all series share, side by side, (periods, shared columns)."""
        return np.hstack([term.columns for term in self.terms if term.columns.ndim == 2]).astype(REAL)

    @property
    def per_series(self) -> list[Floats]:
        """The columns of each per-series term, each (periods, n, k)."""
        return [term.columns for term in self.terms if term.columns.ndim == 3]

    @property
    def blocks(self) -> Ints:
        """The index of each column's term, (p,)."""
        return np.repeat(np.arange(len(self.terms)), [term.columns.shape[-1] for term in self.terms])

    @property
    def prior_sds(self) -> Floats:
        """The first guess at each coefficient's standard deviation, (p,)."""
        return np.array([term.prior_sd for term in self.terms])[self.blocks]

    @property
    def parts(self) -> Names:
        """The `part` of each column's term, (p,)."""
        return np.array([term.part for term in self.terms])[self.blocks]

    def take(self, rows: Ints | slice = slice(None), periods: slice = slice(None)) -> "Design":
        """Return the design of the series in `rows`, over the given `periods`."""
        cut = [
            term.columns[periods][:, rows] if term.columns.ndim == 3 else term.columns[periods] for term in self.terms
        ]
        return Design(tuple(term._replace(columns=columns) for term, columns in zip(self.terms, cut, strict=True)))

    def table(self, size: int) -> Floats:
        """Return the full design matrix of each of the `size` series, (size, periods, p)."""
        shared = np.broadcast_to(self.shared, (size, *self.shared.shape))
        return np.concatenate([shared, *(own.swapaxes(0, 1) for own in self.per_series)], axis=2, dtype=REAL)

    def effect(self, coefficients: Floats) -> Floats:
        """Return X b on the model's scale, (periods, n), for each series' `coefficients` b, (n, p)."""
        width = self.shared.shape[1]
        total = self.shared @ coefficients[:, :width].T
        for columns in self.per_series:
            if (own := coefficients[:, width : (width := width + columns.shape[2])]).any():
                total += columns[..., 0] * own[:, 0] if own.shape[1] == 1 else np.einsum("tnk,nk->tn", columns, own)
        return total

    def components(self, coefficients: Floats) -> dict[str, Floats]:
        """Split X b by component, leaving out the peers' columns.

        Args:
            coefficients: Each series' coefficients, (n, p).

        Returns:
            The effects on the model's scale, each (periods, n), of whichever of level, season, events and drivers have
            columns. `COUNTS_AS` assigns the other parts to these.
        """
        parts = np.array([COUNTS_AS.get(part, part) for part in self.parts])
        names = [name for name in ("level", "season", "events", "drivers") if name in parts]
        return {name: self.effect(coefficients * (parts == name)) for name in names}
