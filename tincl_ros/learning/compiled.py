"""Compiling with numba."""

from collections.abc import Callable
from typing import Any, TypeVar

from tincl_ros.errors import require

require("train", "numba")

from numba import njit  # noqa: E402

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` without the GIL, cached on disk wherever numba finds a folder that it may write."""

    def decorate(function: Function) -> Function:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            return njit(nogil=True, **options)(function)

    return decorate
