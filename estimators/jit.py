"""One place that says how kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing numba's whole compiler and SciPy, which takes a second."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # This leans on numba's internals; its own way remains.
            rtsys.initialize(target_context)
            if (loaded := self._load_overload(sig, target_context)) is not None:
                return loaded
        return super().load_overload(sig, target_context)


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    with suppress(RuntimeError):  # Neither the install nor the user's cache folder is writable.
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL."""
    return _compile(function, False)


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered for SIMD. NaN and infinity keep their meaning."""
    return _compile(function, {"reassoc", "contract"})
