"""What all our routes share, in a monitor and in a review."""

import re
from pathlib import Path
from typing import Any

from tornado.web import RequestHandler, StaticFileHandler

from breathwatch.dashboard.templates import ASSETS
from breathwatch.files.tables import to_json

_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class Route(RequestHandler):
    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Content-Type-Options", "nosniff")

    def send_json(self, value: object) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(to_json(value))


class StaticFile(StaticFileHandler):
    """Tornado asks `mimetypes`, which on Windows believes the registry. Browsers run no text/plain module."""

    def get_content_type(self) -> str:
        return _TYPES.get(Path(self.absolute_path or "").suffix) or super().get_content_type()


class _Health(Route):
    def get(self) -> None:
        self.send_json({"status": "ok"})


COMMON_ROUTES: list[Any] = [
    ("/healthz", _Health),
    *(
        (f"/assets/({re.escape(path.name)})", StaticFile, {"path": str(path.parent)})
        for path in ASSETS
        if path.suffix in _TYPES
    ),
]
