"""The routes that are not Bokeh's."""

from collections.abc import Sequence
from typing import Any

from tornado.web import RequestHandler, StaticFileHandler

from breathwatch.dashboard.pages import ASSETS
from breathwatch.files.tables import to_json
from breathwatch.monitor.bed import Bed


class _Route(RequestHandler):
    def initialize(self, beds: Sequence[Bed]) -> None:
        self.beds = beds

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Content-Type-Options", "nosniff")

    def send_json(self, value: object) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(to_json(value))


class _Health(_Route):
    def get(self) -> None:
        self.send_json({"status": "ok"})


class _Beds(_Route):
    def get(self) -> None:
        self.send_json([bed.state() for bed in self.beds])


def routes(beds: Sequence[Bed]) -> list[Any]:
    given = {"beds": beds}
    return [
        ("/healthz", _Health, given),
        ("/api/beds", _Beds, given),
        (r"/assets/(\w+\.(?:css|js|svg))", StaticFileHandler, {"path": str(ASSETS)}),
    ]
