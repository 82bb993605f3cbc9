"""Stands between two daemons on loopback, and holds, drops or alters what passes."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from fronthaul.peer import http_client

_PATIENCE_S = 120


class Hold:
    """Stops one request before it is passed on."""

    def __init__(self, path, after):
        self.path, self.after = path, after
        self.reached, self.released = threading.Event(), threading.Event()

    def wait(self):
        assert self.reached.wait(_PATIENCE_S), f"no request for {self.path} came"

    def release(self):
        self.released.set()


class Relay:
    """`dropped` lists path prefixes that get no answer, and `altered` maps paths to functions of
    an answer's bytes. An answer on a path in `cut_short` ends before its declared length.
    """

    def __init__(self, target):
        self._client = http_client(target, None, None)
        self._lock, self._holds = threading.Lock(), []
        self.reset()
        relay = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def do_POST(self):
                relay._pass_on(self)

            def handle(self):
                with contextlib.suppress(OSError):
                    super().handle()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def reset(self):
        self.dropped, self.altered, self.cut_short, self.seen = (), {}, (), []
        for hold in self._holds:
            hold.release()
        self._holds = []

    def hold(self, path, after=0):
        """Let `after` requests for `path` through, and stop the next."""
        self._holds.append(hold := Hold(path, after))
        return hold

    def close(self):
        self.reset()
        self._server.shutdown()
        self._server.server_close()
        self._client.close()

    def _pass_on(self, request):
        body, path = request.rfile.read(int(request.headers["content-length"])), request.path
        request.close_connection = True
        self._wait_if_held(path)
        if path.startswith(self.dropped):
            return
        headers = {name: request.headers[name] for name in ("authorization", "content-type")}
        try:
            answer = self._client.post(path, content=body, headers=headers, timeout=_PATIENCE_S)
        except (httpx.HTTPError, RuntimeError):
            return
        content = answer.content
        self.seen.append((path, body, content))
        if answer.is_success and (alter := self.altered.get(path)):
            content = alter(content)
        request.send_response(answer.status_code)
        request.send_header("content-length", str(len(content)))
        request.end_headers()
        request.close_connection = path in self.cut_short
        request.wfile.write(content[: len(content) // 2] if request.close_connection else content)

    def _wait_if_held(self, path):
        with self._lock:
            holds = [hold for hold in self._holds if hold.path == path]
            for hold in holds:
                hold.after -= 1
            due = [hold for hold in holds if hold.after == -1]
        for hold in due:
            hold.reached.set()
            hold.released.wait(_PATIENCE_S)
