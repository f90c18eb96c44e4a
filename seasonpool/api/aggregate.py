"""The Python interface to `seasonpool aggregate`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from seasonpool.api.notes import unwrap
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.quantiles import Quantiles
from seasonpool.services import aggregates
from seasonpool.services.workspace import Workspace


def aggregate(
    where: str | None = None,
    *,
    ids: Iterable[str] | None = None,
    by: str | Sequence[str] = (),
    statistic: str = "total",
    every: str | None = None,
    history: bool = False,
    variance: str = "covariance",
    limits: str = "auto",
    measure: str | None = None,
    budget: str | None = None,
    quantiles: Quantiles = None,
    release: str | None = None,
    home: str | Path | None = None,
    config: str | Path | None = None,
) -> pl.DataFrame:
    """Forecast any subset of a release's items, with no refit.

    Args:
        where: A SQL condition on the attributes, such as `"dept = 'D92'"`. Default: every item.
        ids: Only these items.
        by: Give a forecast for each value of these attributes.
        statistic: `total`, or the `average` over the items.
        every: Sum over time too: `month`, `quarter` or `horizon`. A warning names any that is only partly covered.
        history: Put past sales before the forecast, in a column `y`.
        variance: `covariance` allows for correlated errors; `same`, `proportional` and `sum` are Leonard's rules.
        limits: The prediction intervals' shape: `auto`, or Leonard's `shift` or `gaussian`.
        measure: `units`, `revenue`, `cost` or `margin`. Default: the budget's, else units.
        budget: Add the columns `budget` and `gap`, from the budget of this name.
        quantiles: Add a column for each: `[0.1, 0.975]` gives `q_10` and `q_97.5`.
        release: An id, `previous` or `latest`. Default: the current release.
        home: The home folder.
        config: A TOML file of settings.

    Returns:
        The `by` columns, then `ds, forecast, std, lo_80, hi_80, lo_95, hi_95`.

    Raises:
        InputError: For a fault in the arguments.

    Example:
        >>> seasonpool.aggregate(by="region", every="horizon").columns[:3]
        ['region', 'ds', 'forecast']
    """
    answer = aggregates.aggregate(
        Workspace(load_settings(config, home=home)),
        release,
        where=where,
        ids=ids,
        by=by,
        history=history,
        statistic=statistic,
        every=every,
        variance=variance,
        limits=limits,
        measure=measure,
        budget=budget,
        quantiles=quantiles,
    )
    return unwrap(answer)
