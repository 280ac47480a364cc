"""The templates of the pages. Every value put into one is escaped."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader

ASSETS = Path(__file__).parent / "assets"
TEMPLATES = Environment(
    loader=FileSystemLoader(ASSETS), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
