"""Runs independent pieces of training, on threads or on a Dask cluster. Results come in order."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol

from tincl_ros.cluster import await_worker, connect, core_count
from tincl_ros.errors import InputError, log, require

MOST_LOSSES = 5


class Workers(Protocol):
    def map(self, work: Callable[[Any], Any], items: Sequence[Any], /) -> Iterator[Any]: ...


@contextmanager
def start_workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    # The matrices are small: the linear algebra library's own threads would only spin, at thrice the cost.
    with _libraries().limit(limits=1, user_api="blas"):
        if scheduler is None:
            with ThreadPoolExecutor(core_count(jobs)) as threads:
                yield threads
        else:
            with connect(scheduler) as client:
                yield _Cluster(client)


@cache
def _libraries() -> Any:
    require("train", "threadpoolctl")
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    def map(self, work: Callable[[Any], Any], items: Sequence[Any], /) -> Iterator[Any]:
        from distributed import KilledWorker

        done = 0
        for _ in range(MOST_LOSSES):
            await_worker(self._client)
            try:
                # In the task graph, data would pass through the scheduler once for every task.
                shared, *scattered = self._client.scatter([work, *items[done:]], hash=False)
                for future in [self._client.submit(_call, shared, item, pure=False) for item in scattered]:
                    yield future.result()
                    done += 1
                return
            except (CancelledError, KilledWorker, OSError) as error:
                log.warning("lost a worker; its share of the work is being done again on another")
                cause = error
        raise InputError(f"the cluster's workers keep failing; they may lack memory: {cause!r}") from cause


def _call(work: Callable[[Any], Any], item: Any) -> Any:
    return work(item)
