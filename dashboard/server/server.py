"""The web server: Bokeh's, with our routes beside it and the access check in front."""

import gc
import logging
import socket
import ssl
import warnings
from typing import Any

from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import ErrorHandler

from breathwatch.dashboard.bed.page import BedPage
from breathwatch.dashboard.bed.spare_panels import SparePanels
from breathwatch.dashboard.route import StaticFile
from breathwatch.dashboard.server.access import LARGEST_REQUEST_BYTES, Access, turned_away
from breathwatch.dashboard.server.routes import WardPage, routes
from breathwatch.dashboard.watched_beds import WatchedBeds

_UNUSED = ("/autoload.js", "/metadata")  # Bokeh's routes for embedding in other sites.


def _bed_named(arguments: dict[str, list[bytes]]) -> str | None:
    if "bed" not in arguments:
        return None
    return arguments["bed"][-1].decode(errors="replace")


class _MonitorApplication(BokehTornado):
    def __init__(self, watched_beds: WatchedBeds, access: Access) -> None:
        self._watched_beds = watched_beds
        self._access = access
        self._spares = SparePanels()
        super().__init__(
            self._open,
            extra_patterns=routes(watched_beds),
            use_index=False,
            ico_path="none",
            include_headers=[],  # Bokeh would copy headers and cookies, the login among them, into the page.
            include_cookies=[],
            check_unused_sessions_milliseconds=2000,
            unused_session_lifetime_milliseconds=20_000,
            websocket_max_message_size_bytes=LARGEST_REQUEST_BYTES,
        )
        # Unlike an extra pattern, this comes before Bokeh's own route to its scripts.
        self.add_handlers(".*", [("/static/(.*)", StaticFile, {"path": str(settings.bokehjs_path())})])

    def _open(self, document: Document) -> None:
        context: Any = document.session_context
        position = self._watched_beds.position(_bed_named(context.request.arguments)) or 0
        BedPage(document, self._watched_beds, position, self._spares)

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        refusal = turned_away(self._access, request)
        if refusal:
            return self.get_handler_delegate(request, *refusal)
        watched_beds = self._watched_beds
        path = request.path
        bed = _bed_named(request.arguments)
        if path == "/" and bed is None and len(watched_beds.watches) != 1:
            return self.get_handler_delegate(request, WardPage, {"watched_beds": watched_beds})
        if path in _UNUSED or (path in ("/", "/ws") and watched_beds.position(bed) is None):
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 404})
        if path == "/ws":
            self._trust_origin(request)
        return super().find_handler(request, **options)

    def _trust_origin(self, request: HTTPServerRequest) -> None:
        """The origin has just passed our own check, which knows every name of this server."""
        origin = request.headers.get("Origin", "").partition("//")[2].lower()
        if origin:
            self.websocket_origins.update((origin, f"{origin}:80"))


class Dashboard:
    """Serves on sockets that are already bound, in the running event loop."""

    def __init__(
        self,
        watched_beds: WatchedBeds,
        access: Access,
        sockets: list[socket.socket],
        tls: ssl.SSLContext | None,
    ) -> None:
        settings.perform_document_validation.set_value(False)  # It would walk every model for each tab.
        for name in ("bokeh.server.views.ws", "tornado.access"):  # A closed tab or a 404 is no news.
            logging.getLogger(name).setLevel(logging.ERROR)
        # Nor is a probe's 503.
        logging.getLogger("tornado.access").addFilter(lambda line: " /readyz" not in line.getMessage())
        application = _MonitorApplication(watched_beds, access)
        self._http = HTTPServer(application, ssl_options=tls, max_body_size=LARGEST_REQUEST_BYTES)
        self._http.add_sockets(sockets)
        self._server = BaseServer(IOLoop.current(), application, self._http)
        self._server.start()
        # Bokeh collects garbage after each closed tab; what is loaded by now need not be searched.
        gc.freeze()

    async def stop(self) -> None:
        # The event loop's end cancels whatever a tab has just sent, which Tornado would log as an error.
        for name in ("tornado.application", "bokeh.util.tornado"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "coroutine 'WSHandler.* was never awaited")
        self._server.stop()
        await self._http.close_all_connections()
