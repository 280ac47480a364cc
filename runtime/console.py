"""What commands print."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from breathwatch.runtime import system


@contextmanager
def _unless_gone(stream: TextIO) -> Iterator[None]:
    """Once the terminal or pipe is closed, its output goes nowhere, and the work goes on.

    A hang-up's interrupt is raised again if the failed write took its place.
    """
    handled = sys.exc_info()[1]
    try:
        yield
    except OSError as error:
        if not system.is_reader_gone(error):
            raise
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)
        earlier = error.__context__
        while earlier and earlier is not handled:
            if isinstance(earlier, KeyboardInterrupt):
                raise earlier from None
            earlier = earlier.__context__


def flush_output() -> None:
    """Python would make the exit code 120 for what a closed terminal did not take."""
    for stream in (sys.stdout, sys.stderr):
        if stream and not stream.closed:
            with _unless_gone(stream):
                stream.flush()


def _printable(character: str) -> str:
    """Labels come from files and devices, so control characters must not reach the terminal."""
    if character.isprintable():
        return character
    return " "


def _write(line: str, stream: TextIO | None) -> None:
    if stream is None:  # It was closed before the start.
        return
    text = "".join(map(_printable, line))
    encoding = stream.encoding or "utf-8"
    with _unless_gone(stream):
        stream.write(text.encode(encoding, "replace").decode(encoding) + "\n")
        stream.flush()


def say(line: str = "") -> None:
    _write(line, sys.stdout)


def complain(line: str) -> None:
    _write(f"breathwatch: {line}", sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, set by a share from 0 to 1; nothing in a pipe or a log."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Rich would send lines that are meant for a file to the terminal.
    on_terminal = bool(sys.stdout and sys.stdout.isatty())
    progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=on_terminal)
    progress.start()
    try:
        task = progress.add_task(escape(title), total=1.0)
        yield lambda share: progress.update(task, completed=share)
    finally:
        with _unless_gone(sys.stderr):
            progress.stop()
