"""Measure the time and memory of a whole command, with the processes that it starts."""

import resource
import subprocess
import time
from typing import NamedTuple

REPEATS = 3  # a shared machine only ever adds time, so the quickest of a few runs is reported


class Cost(NamedTuple):
    wall: float
    cpu: float
    memory: float  # peak gigabytes of all its processes together
    child: float  # peak gigabytes of the largest process that it started


def measure(*command: object) -> Cost:
    import psutil

    before, started, peak, child = _children_cpu(), time.perf_counter(), 0, 0
    process = psutil.Popen([str(part) for part in command], stdout=subprocess.DEVNULL)
    while True:
        try:
            status = process.wait(0.25)
            break
        except psutil.TimeoutExpired:
            try:
                sizes = [each.memory_info().rss for each in (process, *process.children(recursive=True))]
            except psutil.NoSuchProcess:
                continue
            peak, child = max(peak, sum(sizes)), max([child, *sizes[1:]])
    if status:
        raise SystemExit(f"{command} ended with status {status}")
    return Cost(time.perf_counter() - started, _children_cpu() - before, peak / 1e9, child / 1e9)


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
