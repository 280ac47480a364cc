"""The templates of the pages. Every value put into one is escaped.

Every link in a page or script is relative, since a proxy may show the pages under a path of its own.
"""

from pathlib import Path

from breathwatch.report.templates import templates_in

# An editable install links to each file, and Tornado serves no link that leads out of its folder.
ASSETS = Path(__file__).resolve().parent / "assets"
TEMPLATES = templates_in(ASSETS)
