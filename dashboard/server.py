"""The web server: Bokeh's, with our routes beside it."""

import gc
import socket
from collections.abc import Sequence

from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

from breathwatch.dashboard.bed_page import BedPage
from breathwatch.dashboard.routes import routes
from breathwatch.monitor.watch import Watch


class Dashboard:
    """Serves on sockets that are already bound, in the running event loop."""

    def __init__(self, watches: Sequence[Watch], host: str, sockets: list[socket.socket]) -> None:
        self._watches, beds = watches, [watch.bed for watch in watches]
        port = sockets[0].getsockname()[1]
        self.url = f"http://{host}:{port}/"
        application = BokehTornado(
            self._open,
            extra_patterns=routes(beds),
            extra_websocket_origins=[f"{name}:{port}" for name in {host, "localhost", "127.0.0.1"}],
            use_index=False,
            ico_path="none",
        )
        self._http = HTTPServer(application)
        self._http.add_sockets(sockets)
        self._server = BaseServer(IOLoop.current(), application, self._http)
        self._server.start()
        # Bokeh collects garbage after each closed tab; what is loaded by now need not be searched.
        gc.freeze()

    def _open(self, document: Document) -> None:
        BedPage(document, self._watches[0])

    async def stop(self) -> None:
        self._http.stop()
        await self._http.close_all_connections()
