"""Compiling inner loops with numba, whose import takes half a second. Only searches come here."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the code beside the package or in the user's cache.

    Callers must always pass the same types, so that jobs that start at once write the same files.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither can be written, so each process compiles for itself
        return cast(Function, numba.njit(**options)(function))
