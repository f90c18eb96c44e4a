"""The Python interface to `seasonpool override` and `seasonpool accuracy`."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Unpack

import polars as pl

from seasonpool.api.frames import Source
from seasonpool.api.keywords import DeliveryKeywords, HomeKeywords
from seasonpool.api.notes import unwrap
from seasonpool.domain.settings import load_settings
from seasonpool.domain.wording import in_python
from seasonpool.services import accuracy as scoring
from seasonpool.services import overrides as overriding
from seasonpool.services.workspace import Workspace


def add_override(
    where: str | None = None,
    *,
    ids: str | Iterable[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    month: date | str | None = None,
    set: float | None = None,
    add: float | None = None,
    percent: float | None = None,
    measure: str = "units",
    reason: str,
    author: str | None = None,
    **settings: Unpack[DeliveryKeywords],
) -> int:
    """Override the forecast of some items and periods, publish that as a release, and return the override's id.

    Args:
        where: A SQL condition on the attributes, such as `"dept = 'D92'"`; `"true"` takes every item.
        ids: The items, instead of `where`.
        start: The first date, as `--from`.
        end: The last date, as `--to`.
        month: Or one month, such as `"2025-11"`. It is changed from what stands, and other months stay as they are.
        set: The total of those items over those periods. For one item, it is a lock.
        add: Or an amount to add to that total; it may be negative.
        percent: Or a change in percent.
        measure: What the number counts: `units`, `revenue`, `cost` or `margin`. Units move in proportion.
        reason: Why this change is made.
        author: Who makes this change. Default: the user's login name.
        **settings: `home` and the other flags of `seasonpool override add`.

    Raises:
        InputError: If the override cannot be met, or for a fault in the call. Nothing has then changed.

    Example:
        >>> day = seasonpool.export()["ds"][0]
        >>> seasonpool.add_override(ids="item-01", start=day, end=day, set=5000, reason="Promised to a customer")
        1
    """
    workspace = Workspace(load_settings(**settings), author)
    answer = overriding.add_override(
        workspace, where, ids, start, end, month, reason, measure, set=set, add=add, percent=percent
    )
    return unwrap(answer).ids[0]


def import_overrides(
    source: Source,
    *,
    reason: str | None = None,
    author: str | None = None,
    dry_run: bool = False,
    **settings: Unpack[DeliveryKeywords],
) -> pl.DataFrame:
    """Make an override of each number that was changed in an exported table, and publish them as one release.

    Args:
        source: The file or frame. It needs `unique_id, ds, forecast`, and may give each row a `reason`.
        reason: The reason for rows that give none of their own. Default: the file's name.
        author: Who makes this change. Default: the user's login name.
        dry_run: Only return the changes.
        **settings: `home` and the other flags of `seasonpool override import`.

    Returns:
        The changes: `unique_id, ds`, the `current` number, the new `forecast`, and the row's `reason`.

    Example:
        >>> table = seasonpool.export()
        >>> table[0, "forecast"] = 5000
        >>> seasonpool.import_overrides(table, dry_run=True)["forecast"].to_list()
        [5000.0]
    """
    workspace = Workspace(load_settings(**settings), author)
    return unwrap(overriding.import_overrides(workspace, source, reason, dry_run)).changes


def overrides(**settings: Unpack[HomeKeywords]) -> pl.DataFrame:
    """Return the log of overrides, oldest first, with the status of each in the current release.

    Args:
        **settings: `home` and `config`.

    Example:
        >>> len(seasonpool.overrides().filter(status="no longer met"))
        0
    """
    return unwrap(overriding.list_overrides(Workspace(load_settings(**settings)), in_python))


def undo_override(
    ids: int | Iterable[int], *, reason: str = "", author: str | None = None, **settings: Unpack[DeliveryKeywords]
) -> str:
    """Take overrides back, publish that as a release, and return the release's id. The log keeps both entries.

    Args:
        ids: The override, or several.
        reason: Why this change is made.
        author: Who makes this change. Default: the user's login name.
        **settings: `home` and the other flags of `seasonpool override undo`.

    Example:
        >>> day = seasonpool.export()["ds"][0]
        >>> override = seasonpool.add_override("true", start=day, end=day, percent=10, reason="A heatwave")
        >>> release = seasonpool.undo_override(override)
    """
    workspace, listed = Workspace(load_settings(**settings), author), list(ids) if isinstance(ids, Iterable) else [ids]
    return unwrap(overriding.undo_overrides(workspace, listed, reason)).release.id


def accuracy(
    *,
    lag: int | None = None,
    by: str | Sequence[str] = (),
    measure: str | None = None,
    budget: str | None = None,
    **settings: Unpack[HomeKeywords],
) -> pl.DataFrame:
    """Score what was really published against what then sold: seasonal naive, the baseline and the final forecast.

    Args:
        lag: Only the forecasts made this many periods ahead, from 1.
        by: Attributes, `lag` (the default) or `release`. With `author` or `direction`, only overridden numbers count.
        measure: `units`, `revenue`, `cost` or `margin`. Default: the budget's, else units.
        budget: Add `budget_wape` and `budget_bias`. Everything is then scored at this budget's level.
        **settings: `home` and `config`.

    Returns:
        The `by` columns, the number of `forecasts` and their `actual` sales; the WAPE and bias of each of the three;
        and the value added, `baseline_fva` and `override_fva`. It has no rows until a run has brought newer sales.

    Example:
        >>> seasonpool.accuracy(lag=1, by="region").columns[:4]
        ['region', 'forecasts', 'actual', 'naive_wape']
    """
    workspace = Workspace(load_settings(**settings))
    return unwrap(scoring.accuracy(workspace, measure=measure, budget=budget, lag=lag, by=by)).table
