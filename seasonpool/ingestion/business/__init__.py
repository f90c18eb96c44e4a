"""Read the business tables as they are exported: stock, open orders, items, locations and suppliers.

One reader serves them all. A table is declared as its columns with a meaning, and the reader finds them:

    columns = [key("item", sales_header, known_items), LEAD_TIME, Column("cost", "number", ("unit cost, cost",))]
    table = BusinessTable.open(source, "items", columns, series, how_sales_were_read, answers)
    table.values("item"), table.values("cost"), table.durations("lead_time", frequency)
    table.notes  # last, since reading adds to them

    columns.py   how a column is declared, and the columns that several tables share
    finding.py   which header holds which column, and the question to ask where that is not sure
    reader.py    `BusinessTable`, which leaves out total rows and reads the cells
    items.py, locations.py, suppliers.py   the columns and the checks of each of these tables
    joining.py   reads those three for a run, and ties them to the series
    stock.py, open_orders.py   those two tables. series_keys.py ties their rows to series; quantities.py reads units

`answers` holds the setting `column` and what the home folder remembers. `storage.columns` recalls and remembers them.
"""

from seasonpool.ingestion.business.columns import Column, key
from seasonpool.ingestion.business.finding import ColumnAnswers
from seasonpool.ingestion.business.reader import BusinessTable

__all__ = ["BusinessTable", "Column", "ColumnAnswers", "key"]
