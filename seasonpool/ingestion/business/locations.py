"""Read the stores and warehouses: which supplies which, and how long that takes."""

from dataclasses import replace

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.ingestion.business.columns import LEAD_TIME, Column
from seasonpool.ingestion.business.reader import BusinessTable
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.text.names import listing

SUPPLIED_BY = Column(
    "supplied_by",
    "text",
    (
        """supplied by, supplied from, replenished by, replenished from, served by, transfer from, ship from,
        ships from, supplying location, supplying warehouse, supplying plant, supplying site, supplying dc,
        source location, source warehouse, parent location, parent warehouse, lieferwerk, beliefert von,
        beliefert durch, approvisionne par, abastecido por, rifornito da, bevoorraad door""",
        "source, parent, dc, distribution centre, distribution center, hub, warehouse, depot, zentrallager",
    ),
    hints="supplied supplying replenish*",
)
TRANSIT = "transit, transit time, transfer time, transfer lead time, shipping time, transportzeit, transitzeit"
COLUMNS = (SUPPLIED_BY, replace(LEAD_TIME, headers=(*LEAD_TIME.headers, TRANSIT)))


def read_locations(table: BusinessTable, frequency: Frequency) -> pl.DataFrame:
    """Return the columns of `Tables.locations`, with a row for each row of the table."""
    names, header = table.values("location"), table.headers.get("supplied_by")
    source = match_spelling(table.values("supplied_by"), names).alias("supplied_by")
    unknown = "is supplied by {}, which has no row. Add one, or empty the cell if it buys from suppliers."
    table.cells.refuse(~source.is_in(names.implode()), unknown, source, column=header)
    in_circle = "is supplied by {}, and so in the end by itself. Empty the cell of the one that buys from suppliers."
    table.cells.refuse(_supplies_itself(names, source), in_circle, source, column=header)
    locations = pl.DataFrame([names, source, table.durations("lead_time", frequency)])
    if len(idle := locations.filter(pl.col("supplied_by").is_null(), pl.col("lead_time") > 0)["location"]):
        table.cells.reading.warn(
            f"No location supplies {listing(idle, 4)}, so the item's lead time counts there, and not the location's."
        )
    return locations


def _supplies_itself(names: pl.Series, source: pl.Series) -> pl.Series:
    supplier_of = dict(zip(names, source, strict=True))

    def returns_to(start: str) -> bool:
        passed, place = set(), supplier_of[start]
        while place is not None and place not in passed:
            passed.add(place)
            place = supplier_of[place]
        return start in passed

    return pl.Series([returns_to(name) for name in names], dtype=pl.Boolean)
