"""What leaves the program: files, and the closing summary."""

from seasonpool.output.files import replacing
from seasonpool.output.guard import check_output
from seasonpool.output.tables import write_table

__all__ = ["check_output", "replacing", "write_table"]
