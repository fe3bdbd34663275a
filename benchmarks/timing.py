"""Timing that a busy moment does not spoil."""

import time
from collections.abc import Callable
from statistics import median


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """After one run that is not counted, which warms imports and compile caches."""
    work()
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return median(seconds)
