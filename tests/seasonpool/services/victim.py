"""A run in a process of its own, for tests to harm: its arguments are HOME WEEKS [HARM]."""

import os
import resource
import signal
import sys

import seasonpool.reporting
import seasonpool.services.runs.state
from seasonpool.domain.errors import RunError
from tests.seasonpool.support import retrain, sales


def main(home, weeks, harm=""):
    def die_at(event, arguments):
        if event in ("open", "os.rename", "shutil.rmtree") and str(arguments[0]).startswith(home):
            writes = event != "open" or arguments[2] & (os.O_WRONLY | os.O_RDWR)
            if writes and harm.removeprefix("kill ") in f"{event} {arguments[0]} {arguments[1]}":
                os.kill(os.getpid(), signal.SIGKILL)

    seasonpool.reporting.render = lambda *_: ""
    seasonpool.services.runs.state.versions = dict  # so that editing the source during a test does not fail it
    if harm.startswith("kill "):
        sys.addaudithook(die_at)
    elif harm == "full":
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
    try:
        retrain(home, sales(int(weeks)), force=True, keep=2).execute()
    except RunError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
