"""The web server of `review`: a list of nights, the PSG view and the report. It needs no Bokeh or LSL."""

import logging
import socket
import ssl
from typing import Any, Protocol
from urllib.parse import urlencode

from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.web import Application, HTTPError

from breathwatch.dashboard.psg.routes import ViewRoute, psg_routes
from breathwatch.dashboard.psg.view import View
from breathwatch.dashboard.route import COMMON_ROUTES, Route
from breathwatch.dashboard.server.access import LARGEST_REQUEST_BYTES, Access, turned_away
from breathwatch.dashboard.templates import TEMPLATES
from breathwatch.night.summary.summary import summarise
from breathwatch.report.document import report_html


class NightsToReview(Protocol):
    """The nights that may be reviewed. Only their names reach them."""

    title: str
    only: str | None
    """The name of the night, if one file was given."""

    def has(self, name: str) -> bool: ...

    def view(self, name: str | None) -> View | None: ...

    def rows(self) -> list[dict[str, object]]: ...


class _NightsRoute(Route):
    def initialize(self, nights: NightsToReview) -> None:
        self.nights = nights


class _ReviewPage(_NightsRoute):
    def get(self) -> None:
        nights = self.nights
        name = self.get_argument("night", default=nights.only, strip=False)
        if name is None:
            self.write(TEMPLATES.get_template("nights.html").render(title=nights.title))
        elif nights.has(name):
            page = TEMPLATES.get_template("review.html")
            self.write(page.render(name=name, query=urlencode({"night": name}), has_list=not nights.only))
        else:
            raise HTTPError(404)


class _Nights(_NightsRoute):
    def get(self) -> None:
        self.send_json(self.nights.rows())


def _report_of(view: View) -> str:
    night = view.night
    return report_html(night, summarise(night))


class _ReviewReport(ViewRoute):
    async def get(self) -> None:
        page = await self.work(_report_of)
        if not isinstance(page, str):
            self.set_status(409)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            page = page["error"]
        self.write(page)


class _ReviewApplication(Application):
    def __init__(self, nights: NightsToReview, access: Access) -> None:
        self._access = access
        super().__init__(
            [
                ("/", _ReviewPage, {"nights": nights}),
                ("/api/nights", _Nights, {"nights": nights}),
                ("/report", _ReviewReport, {"find": nights.view, "argument": "night"}),
                *psg_routes(nights.view, argument="night"),
                *COMMON_ROUTES,
            ]
        )

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        refusal = turned_away(self._access, request)
        if refusal:
            return self.get_handler_delegate(request, *refusal)
        return super().find_handler(request, **options)


class ReviewServer:
    """Serves on sockets that are already bound, in the running event loop."""

    def __init__(
        self,
        nights: NightsToReview,
        access: Access,
        sockets: list[socket.socket],
        tls: ssl.SSLContext | None,
    ) -> None:
        logging.getLogger("tornado.access").setLevel(logging.ERROR)
        self._http = HTTPServer(
            _ReviewApplication(nights, access), ssl_options=tls, max_body_size=LARGEST_REQUEST_BYTES
        )
        self._http.add_sockets(sockets)

    async def stop(self) -> None:
        self._http.stop()
        await self._http.close_all_connections()
