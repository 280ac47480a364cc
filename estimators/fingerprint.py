"""A digest of all that is compiled into a kernel, which tells whether its cached machine code is stale."""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

# Their versions stand for their contents.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}


def fingerprint(*things: object) -> bytes:
    """Changes with a function's code, and with any constant or callee that it reaches, in any module.

    It is taken from what is loaded, so no file is read and no file's date is trusted.
    """
    parts = _parts((sys.version, numba.__version__, np.__version__, things), names=(), seen=set())
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).digest()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _parts(thing: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """`names` are the globals and attributes that the function at hand mentions."""
    inner: list[object] = []
    yield type(thing).__name__
    if isinstance(thing, ModuleType):
        yield thing.__name__
        if not _is_library(thing.__name__) and (thing, names) not in seen:
            seen.add((thing, names))
            inner = [(name, vars(thing)[name]) for name in names if name in vars(thing)]
    elif hasattr(thing, "py_func"):
        inner = [thing.py_func, thing.targetoptions]
    elif isinstance(thing, FunctionType) and not _is_library(thing.__module__):
        yield thing.__qualname__
        if thing not in seen:
            seen.add(thing)
            names = tuple(dict.fromkeys(_names(thing.__code__)))
            known = thing.__globals__
            inner = [thing.__code__, thing.__defaults__, thing.__kwdefaults__]
            inner += [cell.cell_contents for cell in thing.__closure__ or ()]
            inner += [(name, known[name]) for name in names if name in known]
    elif isinstance(thing, CodeType):
        inner = [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames, thing.co_argcount]
    elif isinstance(thing, np.ndarray | np.generic):
        yield f"{thing.dtype} {thing.shape} {thing.tobytes().hex()}"
    elif isinstance(thing, type) and issubclass(thing, Enum):
        inner = [(name, member.value) for name, member in thing.__members__.items()]
    elif isinstance(thing, tuple | list):
        inner = [*thing, *getattr(thing, "_fields", ())]
    elif isinstance(thing, dict):
        inner = [*sorted(thing.items())]
    elif isinstance(thing, set | frozenset):
        inner = [*sorted(thing, key=repr)]
    elif hasattr(thing, "__qualname__"):  # Its repr may hold an address.
        yield f"{getattr(thing, '__module__', '')}.{thing.__qualname__} {getattr(thing, '_fields', '')}"
    else:
        yield repr(thing)
    yield str(len(inner))
    for each in inner:
        yield from _parts(each, names, seen)
