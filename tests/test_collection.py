import os
import subprocess
import sys


def test_every_process_collects_the_same_tests(pytestconfig):
    """Parallel workers refuse to start if an id, or the order, depends on the clock, an address or a set."""

    def collected(seed):
        command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider"]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        listing = subprocess.check_output(command, cwd=pytestconfig.rootpath, env=environment, text=True)
        return [line for line in listing.splitlines() if "::" in line]

    first = collected("1")
    assert first and collected("2") == first
