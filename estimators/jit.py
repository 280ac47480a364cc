"""The decorators that compile kernels with numba, and the records that hold their state."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Record: TypeAlias = np.void


def _quick_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A cache that loads machine code without first importing numba's whole compiler and SciPy.

    Whatever is stale or damaged in it is compiled again.
    It is built on private parts of numba, so any step may fail in another version.
    """
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    from breathwatch.estimators.sealed_cache import SealedFiles

    if not callable(FunctionCache._load_overload):
        raise TypeError("numba loads its cache in another way")

    class QuickCache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, sig: Any, target_context: Any) -> Any:
            with suppress(Exception):
                rtsys.initialize(target_context)
                loaded = self._load_overload(sig, target_context)
                if loaded is not None:
                    return loaded
            return super().load_overload(sig, target_context)

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(OSError):  # A full disk costs the next start its time, and nothing else.
                super().save_overload(sig, data)

    quick = QuickCache(function)
    # Taken at the first call, as the compiler does: only then are all of the kernel's globals defined.
    compiled_from = cache(lambda: fingerprint(function, options))
    quick._cache_file = SealedFiles(quick.cache_path, quick._impl.filename_base, compiled_from)
    return quick


def _compile(function: Function, *, fastmath: set[str] | bool = False, nogil: bool = True) -> Function:
    options = {"nogil": nogil, "error_model": "numpy", "fastmath": fastmath}
    compiled = numba.njit(**options)(function)
    with suppress(Exception):  # Without the private parts, numba's public cache takes over.
        if hasattr(compiled, "_cache"):
            compiled._cache = _quick_cache(function, options)
            return cast(Function, compiled)
    with suppress(RuntimeError):  # Neither the install nor the user's cache folder is writable.
        compiled = numba.njit(cache=True, **options)(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL."""
    return _compile(function)


def brief_kernel(function: Function) -> Function:
    """For microseconds of work. It keeps the GIL, which takes longer to get back from another thread."""
    return _compile(function, nogil=False)


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered for SIMD. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract"})


@vector_kernel
def mean_of(values: NDArray[np.float64]) -> float:
    """For kernels. One that calls NumPy's mean imports numba's compiler when it is loaded."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


def record(**fields: float) -> Record:
    """Named float64 fields, which a kernel reads and changes in place as `state["name"]`."""
    return cast(Record, np.array([tuple(fields.values())], [(name, np.float64) for name in fields])[0])
