"""Spend less time on managing memory, in the processes that are ours to tune."""

import ctypes
import gc
import sys

TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3  # the options of glibc's mallopt
KEPT, LARGEST = 256 << 20, 32 << 20  # bytes
NEW_OBJECTS = 100_000  # between two searches for garbage


def tune_memory() -> None:
    """Fitting makes and drops arrays of megabytes. Fetching each from the system anew adds about 5% to its time.

    Python's collector waits longer too, since most objects come from imports and stay.
    """
    gc.set_threshold(NEW_OBJECTS)
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(TRIM_THRESHOLD, KEPT)
        library.mallopt(MMAP_THRESHOLD, LARGEST)
