"""The templates of the pages. Every value put into one is escaped."""

from pathlib import Path

from breathwatch.report.templates import templates_in

ASSETS = Path(__file__).parent / "assets"
TEMPLATES = templates_in(ASSETS)
