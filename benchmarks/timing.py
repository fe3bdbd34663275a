"""Timing that a busy moment does not spoil."""

import time
from collections.abc import Callable, Sequence
from statistics import median


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    return medians_in_turn([work], repeats)[0]


def medians_in_turn(works: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """They take turns, so that a slow spell hits all. The first turn warms imports and compile caches."""
    turns = [[_seconds(work) for work in works] for _ in range(repeats + 1)]
    return [median(seconds) for seconds in zip(*turns[1:], strict=True)]


def least_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    return min(_seconds(work) for _ in range(repeats))


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
