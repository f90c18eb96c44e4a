"""Write a table or a page to a file that a user names, without harming an input or a release."""

from seasonpool.storage.export.files import replacing
from seasonpool.storage.export.guard import check_output
from seasonpool.storage.export.tables import write_table

__all__ = ["check_output", "replacing", "write_table"]
