"""Which overrides bear on which of a release's forecasts. Several can bear on one, since overrides stack."""

from typing import NamedTuple

from forecasting.core.arrays import Ints, Mask
from seasonpool.domain.release import Readable, Tables
from seasonpool.planning.overrides import listed
from seasonpool.planning.overrides.applying import Applied
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.log import Entry, from_table


class Reach(NamedTuple):
    """An override, and the forecasts in which it has a say."""

    entry: Entry
    rows: Ints  # the items that it selects
    steps: slice  # the periods of the horizon that it covers
    bears: Mask  # (rows, steps): false where a lock keeps it out, or a later override has taken its place


def reaches(release: Readable) -> list[Reach]:
    """Return the overrides that bear on some forecast of the release, in the order of the log."""
    if not release.is_overridden:
        return []
    baseline = Baseline(release.in_units)
    has_copy = release.has(Tables.logged)
    applied = Applied(baseline, from_table(release.logged.collect()) if has_copy else listed.spread_evenly(baseline))
    found = (
        Reach(entry, change.rows, change.steps, applied.spread.bears(place))
        for place, (entry, change) in enumerate(zip(applied.live, applied.spread.changes, strict=True))
    )
    return [reach for reach in found if reach.bears.any()]
