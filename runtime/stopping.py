"""How the user stops a command that runs until then."""

import signal
from typing import TYPE_CHECKING

from breathwatch.runtime import system

if TYPE_CHECKING:
    import asyncio


def stop_like_ctrl_c() -> None:
    """From now on, SIGTERM and the loss of the terminal raise KeyboardInterrupt."""
    stopping = False

    def interrupt(number: int, _: object) -> None:
        nonlocal stopping
        # A hang-up comes from both the shell and the kernel, and the second must not cut the tidying short.
        if number == signal.SIGTERM or not stopping:
            stopping = True
            raise KeyboardInterrupt

    system.on_stop(interrupt)


def stop_requested() -> "asyncio.Event":
    """Set by Ctrl-C, SIGTERM or the loss of the terminal. A second cannot cut the night's report short."""
    import asyncio  # `analyze` starts sooner without it.

    stopping = asyncio.Event()
    loop = asyncio.get_running_loop()

    def request(*_: object) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(stopping.set)

    signal.signal(signal.SIGINT, request)
    system.on_stop(request)
    return stopping
