"""The README and the pages under docs/, as tests read them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def commands(page):
    """What follows `breathwatch` in a page's shell blocks, code spans and paths, in order."""
    found = re.findall(r"(?m)(?:`|^|[/\\])breathwatch (?!is )([a-z]+[^`\n]*)", text_of(page))
    return [command.strip() for command in found]
