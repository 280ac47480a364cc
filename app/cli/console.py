"""What commands print."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO


def _write(line: str, stream: TextIO | None) -> None:
    """Labels come from files and devices, so control characters must not reach the terminal."""
    if stream is None:  # It was closed before the start.
        return
    text = "".join(char if char.isprintable() else " " for char in line)
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "replace").decode(encoding) + "\n")
    stream.flush()


def say(line: str = "") -> None:
    _write(line, sys.stdout)


def complain(line: str) -> None:
    _write(f"breathwatch: {line}", sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, set by a share from 0 to 1; nothing in a pipe or a log."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Rich would send lines that are meant for a file to the terminal.
    on_terminal = bool(sys.stdout and sys.stdout.isatty())
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=on_terminal) as progress:
        task = progress.add_task(escape(title), total=1.0)
        yield lambda share: progress.update(task, completed=share)
