"""Serves the live page, to this computer only."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from typing import Any

from kinf.runs.live.digest import Picture

_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Server(ThreadingTCPServer):
    """Not `HTTPServer`, which looks up its own name as it starts."""

    daemon_threads = True

    def __init__(self, picture: Callable[[], Picture]) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.picture = picture
        self.hosts = [f"{name}:{self.server_address[1]}" for name in ("127.0.0.1", "localhost")]

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A tab that closes in mid-answer must not print over the terminal view."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        # Another site can point its own name at 127.0.0.1, and would then read where the board is.
        if self.headers.get("Host", "").lower() not in self.server.hosts:
            self.send_error(HTTPStatus.FORBIDDEN, explain="Use the address that kinf printed")
        elif path == "/picture":
            self._answer(json.dumps(self.server.picture(), allow_nan=False).encode(), "application/json")
        elif path in _FILES:
            name, kind = _FILES[path]
            self._answer(files("kinf.runs.live").joinpath(name).read_bytes(), kind)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _answer(self, content: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        described = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(content))}
        for name, value in (_HEADERS | described).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not printed."""


@contextmanager
def serving(picture: Callable[[], Picture]) -> Iterator[str]:
    """Gives the page's address."""
    with _Server(picture) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"http://{server.hosts[0]}/"
        finally:
            server.shutdown()
