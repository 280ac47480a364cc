"""Wildcards in the paths of every command, where the shell does not expand them.

Typer's own expansion is not used: it reads `night[1].edf` as a pattern, changes values that are no paths, and
makes a recording of the second file that `--scoring *.csv` finds.
"""

from collections.abc import Callable
from functools import wraps
from pathlib import Path

from breathwatch.runtime.errors import InputError
from breathwatch.runtime.system import expanded


def with_wildcards(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**given: object) -> None:
        command(**{name: _value(value) for name, value in given.items()})

    return run


def _value(value: object) -> object:
    if isinstance(value, list) and all(isinstance(each, Path) for each in value):
        return [path for each in value for path in _matches(each)]
    if isinstance(value, Path):
        paths = _matches(value)
        if len(paths) > 1:
            raise InputError(f"{value} matches {len(paths)} files, where one is needed: name it")
        return paths[0]
    return value


def _matches(pattern: Path) -> list[Path]:
    paths = expanded(pattern)
    if not paths:
        raise InputError(f"no file matches {pattern}: check the path")
    return paths
