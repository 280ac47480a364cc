"""HTML templates. Every value put into one is escaped."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment


@cache
def templates_in(*folders: Path) -> "Environment":
    from jinja2 import Environment, FileSystemLoader  # Not needed for tables alone.

    return Environment(
        loader=FileSystemLoader(folders), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
