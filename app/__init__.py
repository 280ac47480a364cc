"""breathwatch: a real-time monitor of sleep and breathing. A research tool, not a medical device.

The names in `__all__` are the public API. Each is loaded on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from breathwatch.api import *  # noqa: F403
else:
    _FUNCTIONS = ("analyze", "open_recording", "pressure_indices", "zdfdr")

    def __getattr__(name: str) -> object:
        if name == "__all__" or name[:1].isupper() or name in _FUNCTIONS:
            return getattr(import_module("breathwatch.api"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return import_module("breathwatch.api").__all__
