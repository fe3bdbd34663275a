"""Runs independent pieces of training, on threads or on a Dask cluster. Results come in order."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from tincl_ros.cluster import connect, core_count


class Workers(Protocol):
    def map(self, work: Callable[[Any], Any], items: Sequence[Any], /) -> Iterator[Any]: ...


@contextmanager
def start_workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler is None:
        with ThreadPoolExecutor(core_count(jobs)) as threads:
            yield threads
    else:
        with connect(scheduler) as client:
            yield _Cluster(client)


class _Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    def map(self, work: Callable[[Any], Any], items: Sequence[Any], /) -> Iterator[Any]:
        # In the task graph, data would pass through the scheduler once for every task.
        shared, *scattered = self._client.scatter([work, *items], hash=False)
        futures = [self._client.submit(_call, shared, item, pure=False) for item in scattered]
        return (future.result() for future in futures)


def _call(work: Callable[[Any], Any], item: Any) -> Any:
    return work(item)
