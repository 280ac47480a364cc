"""The web server: Bokeh's, with our routes beside it."""

import gc
import logging
import socket

from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

from breathwatch.dashboard.bed_page import BedPage
from breathwatch.dashboard.routes import routes
from breathwatch.monitor.site import Site


class Dashboard:
    """Serves on sockets that are already bound, in the running event loop."""

    def __init__(self, site: Site, host: str, sockets: list[socket.socket]) -> None:
        self._site = site
        logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)  # A closed tab is no news.
        silence(EMPTY_LAYOUT)  # A tab's plots are made when it is first shown.
        port = sockets[0].getsockname()[1]
        self.url = f"http://{host}:{port}/"
        application = BokehTornado(
            self._open,
            extra_patterns=routes(site),
            extra_websocket_origins=[f"{name}:{port}" for name in {host, "localhost", "127.0.0.1"}],
            use_index=False,
            ico_path="none",
            check_unused_sessions_milliseconds=2000,
            unused_session_lifetime_milliseconds=8000,
        )
        self._http = HTTPServer(application)
        self._http.add_sockets(sockets)
        self._server = BaseServer(IOLoop.current(), application, self._http)
        self._server.start()
        # Bokeh collects garbage after each closed tab; what is loaded by now need not be searched.
        gc.freeze()

    def _open(self, document: Document) -> None:
        BedPage(document, self._site, 0)

    async def stop(self) -> None:
        # The event loop's end cancels whatever a tab has just sent, which Tornado would log as an error.
        logging.getLogger("tornado.application").setLevel(logging.CRITICAL)
        self._server.stop()
        await self._http.close_all_connections()
