"""Serve a preview on loopback. The page asks for the next one, and is answered when there is one."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, NotRequired
from urllib.parse import parse_qs, urlsplit

from typing_extensions import TypedDict

from tafelwerk.report.paper import templates

LOOPBACK = "127.0.0.1"
_HOSTS = (LOOPBACK, "localhost", "[::1]")
_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; "
    "frame-ancestors 'none'"
)
_PATIENCE_SECONDS = 20


class PageState(TypedDict):
    """What the browser is sent when it asks for news."""

    number: int
    """It rises with each change, so that the browser can say what it has seen."""
    page: NotRequired[str | None]
    """The last report that could be made. Where nothing is new, only the number is sent."""
    mistake: NotRequired[str | None]
    """What keeps a newer one from being made."""


class PreviewServer(ThreadingHTTPServer):
    block_on_close = False

    def __init__(self, port: int) -> None:
        super().__init__((LOOPBACK, port), _Handler)
        self.news = threading.Condition()
        self.state: PageState = {"number": 0, "page": None, "mistake": None}

    def show(self, page: str | None, mistake: str | None) -> None:
        """A mistake is shown over the last good page."""
        with self.news:
            self.state = {"number": self.state["number"] + 1, "page": page or self.state["page"], "mistake": mistake}
            self.news.notify_all()

    def next_after(self, number: str) -> PageState:
        with self.news:
            is_new = self.news.wait_for(lambda: str(self.state["number"]) != number, _PATIENCE_SECONDS)
            return self.state if is_new else {"number": self.state["number"]}

    def shell(self) -> str:
        """The latest page as it is, for a reader without scripts, but able to follow the next."""
        with self.news:
            self.news.wait_for(lambda: self.state["number"], _PATIENCE_SECONDS)
            state = self.state
        body = state["page"] and state["page"].partition("<body")[2].partition(">")[2].rpartition("</body>")[0]
        return templates().get_template("preview.html").render(body=body, mistake=state["mistake"])


class _Handler(BaseHTTPRequestHandler):
    server: PreviewServer

    def do_GET(self) -> None:
        # Another site could point its own name at this machine, and would then be allowed to read the draft.
        host, port = self.headers.get("Host", "").lower(), self.server.server_port
        address = urlsplit(self.path)
        if host not in (*_HOSTS, *(f"{name}:{port}" for name in _HOSTS)):
            self._send(403, "text/plain", f"The preview answers only to http://{LOOPBACK}:{port}")
        elif address.path == "/":
            self._send(200, "text/html", self.server.shell())
        elif address.path == "/follow.js":
            self._send(200, "text/javascript", Path(__file__).with_name("follow.js").read_text("utf-8"))
        elif address.path == "/next":
            self._send(
                200,
                "application/json",
                json.dumps(self.server.next_after(parse_qs(address.query).get("after", [""])[0])),
            )
        else:
            self._send(404, "text/plain", "The preview has only one page.")

    def _send(self, status: int, kind: str, text: str) -> None:
        content = text.encode()
        headers = {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Length": str(len(content)),
            "Cache-Control": "no-store",
        }
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in (
                headers | {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff"}
            ).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Each redraw is a request, which nobody wants listed."""
