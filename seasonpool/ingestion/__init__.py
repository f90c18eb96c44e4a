"""Read sales from files, databases and frames, as people keep them, into series on one calendar.

`source.read_source` takes a source through three steps:

    formats/      open it as a `Table` of named columns
    layout/       decide which columns are ids, dates, sales and drivers, and reshape to one row for each value
    series/       find the series and their calendar, and fill a `Panel`

All three rely on:

    dates/        dates in any spelling, fiscal years and retail calendars
    text/         what the name of a column suggests, and numbers in any spelling
    reading.py    the record of each decision and warning; `summary.py` puts it in words
    questions.py  the doubts that only the user can settle, raised together
    limits.py     the largest sources that are read

`side_table/` reads the tables that go with the sales, such as stock and corrections. `samples/` has data to try.
"""

from seasonpool.ingestion.dates.parsing import parse_dates
from seasonpool.ingestion.formats.files import read_table
from seasonpool.ingestion.source import read_source
from seasonpool.ingestion.summary import describe

__all__ = ["describe", "parse_dates", "read_source", "read_table"]
