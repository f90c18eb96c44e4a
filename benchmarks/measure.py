"""Time a whole command, children included."""

import resource
import subprocess
import time
from typing import NamedTuple


class Cost(NamedTuple):
    wall: float
    cpu: float
    memory: float  # peak gigabytes of all its processes together


def measure(*command: object) -> Cost:
    import psutil

    before, started, peak = _children_cpu(), time.perf_counter(), 0
    process = psutil.Popen([str(part) for part in command], stdout=subprocess.DEVNULL)
    while True:
        try:
            status = process.wait(0.25)
            break
        except psutil.TimeoutExpired:
            try:
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            except psutil.NoSuchProcess:
                continue
    if status:
        raise SystemExit(f"{command} ended with status {status}")
    return Cost(time.perf_counter() - started, _children_cpu() - before, peak / 1e9)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
