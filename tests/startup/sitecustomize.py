"""Record the failures that the product tolerates, in the tests' own process and in every one that they start.

Python imports a module of this name as it starts. `tests/conftest.py` puts this folder on PYTHONPATH, names a file for
each test, and fails a test that leaves something in it without being marked `tolerates`.
"""

import logging
import os

RECORD = "TOLERATED_FAILURES"


class Recorder(logging.Handler):
    def emit(self, record):
        if path := os.environ.get(RECORD):
            with open(path, "a", encoding="utf-8") as file:  # noqa: PTH123 - pathlib would slow every start
                file.write(self.format(record) + "\n")


logger = logging.getLogger("seasonpool.tolerated")
logger.setLevel(logging.DEBUG)
logger.handlers, logger.propagate = [Recorder()], False
