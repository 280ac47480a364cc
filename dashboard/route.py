"""What all our routes share, in a monitor and in a review."""

from typing import Any

from tornado.web import RequestHandler, StaticFileHandler

from breathwatch.dashboard.pages import ASSETS
from breathwatch.files.tables import to_json


class Route(RequestHandler):
    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Content-Type-Options", "nosniff")

    def send_json(self, value: object) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(to_json(value))


class _Health(Route):
    def get(self) -> None:
        self.send_json({"status": "ok"})


COMMON_ROUTES: list[Any] = [
    ("/healthz", _Health),
    (r"/assets/(\w+\.(?:css|js|svg))", StaticFileHandler, {"path": str(ASSETS)}),
]
