"""Read the tables that go with the sales, such as stock, open orders, corrections and overrides."""

from seasonpool.ingestion.side_table.cells import SideTable

__all__ = ["SideTable"]
