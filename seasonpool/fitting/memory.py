"""Tell the C library to keep freed memory, in the processes that are ours to tune."""

import ctypes
import sys

TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3  # the options of glibc's mallopt
KEPT, LARGEST = 256 << 20, 32 << 20  # bytes


def keep_freed_memory() -> None:
    """Fitting makes and drops arrays of megabytes. Fetching each from the system anew adds about 5% to its time."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(TRIM_THRESHOLD, KEPT)
        library.mallopt(MMAP_THRESHOLD, LARGEST)
