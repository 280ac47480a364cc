"""The templates of the pages. Every value put into one is escaped.

Every link in a page or script is relative, since a proxy may show the pages under a path of its own.
"""

from pathlib import Path

from breathwatch.report.templates import templates_in

# An editable install links to each file, and Tornado serves no link that leads out of its folder.
_DASHBOARD = Path(__file__).resolve().parent
_FOLDERS = [_DASHBOARD / "assets", *sorted(_DASHBOARD.glob("*/assets"))]

ASSETS = [path for folder in _FOLDERS for path in sorted(folder.iterdir())]
"""The files of all pages. Each is known by its name alone, so no two may share one."""
TEMPLATES = templates_in(*_FOLDERS)
