"""Run a command for as long as standard input stays open: `python supervisor.py GRACE COMMAND...`.

The system closes that pipe however the parent process ends, so even kill -9 leaves no server behind. The command
then gets GRACE seconds to stop by itself.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress


def main(grace: float, command: list[str]) -> None:
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL)

    def stop_when_input_closes() -> None:
        os.read(0, 1)
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(grace)
        child.kill()

    threading.Thread(target=stop_when_input_closes, daemon=True).start()
    child.wait()
    if os.name == "posix":
        os.killpg(os.getpid(), signal.SIGKILL)  # kill our whole process group, with the command's own children


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2:])
