"""Serves the page to this machine's browser, and to no other site's scripts."""

import asyncio
import contextlib
import errno
import logging
import socket
from collections.abc import AsyncIterator, Callable
from typing import Any

from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler

import simharq
from simharq.explorer.page import Page
from simharq.explorer.session import Ask
from simharq.explorer.workers import Workers

_LOOPBACK = "127.0.0.1"


class _Guarded(BokehTornado):
    """Bokeh checks the origin of websockets alone, and no Host, which DNS rebinding exploits."""

    def __init__(self, build: Callable[[Document], None], port: int) -> None:
        names = (_LOOPBACK, "localhost")
        self._hosts = [f"{name}:{port}" for name in names] + [*names] * (port == 80)
        super().__init__(build, extra_websocket_origins=self._hosts)

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        header = request.headers.get
        own_origins = (None, *(f"http://{host}" for host in self._hosts))
        # A script or frame on another site is fetched with no Origin.
        embedded = header("Sec-Fetch-Site") in ("cross-site", "same-site")
        embedded &= header("Sec-Fetch-Dest") != "document"
        if header("Host") in self._hosts and header("Origin") in own_origins and not embedded:
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})


def serve(scenario: simharq.Scenario, port: int, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. Port 0 takes a free one."""

    async def run() -> None:
        workers = Workers()
        async with listening(scenario, port, workers.ask) as address:
            announce(address)
            await workers.serve()

    # It warns of every answer that was on its way to a tab that has closed.
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    asyncio.run(run())


@contextlib.asynccontextmanager
async def listening(scenario: simharq.Scenario, port: int, ask: Ask) -> AsyncIterator[str]:
    """Gives the page's address."""

    def build(document: Document) -> None:
        Page(document, scenario, ask)

    settings.resources.set_value("server")  # Or BOKEH_RESOURCES could name a CDN.
    sockets = _bound(port)
    port = sockets[0].getsockname()[1]
    application = _Guarded(build, port)
    http = HTTPServer(application)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    try:
        yield f"http://{_LOOPBACK}:{port}/"
    finally:
        server.stop()


def _bound(port: int) -> list[socket.socket]:
    try:
        return bind_sockets(port, _LOOPBACK, socket.AF_INET)
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"is refused ({error.strerror})"
        raise simharq.InputError(
            f"port {port} {cause}; give another --port, or none for a free one"
        ) from None
