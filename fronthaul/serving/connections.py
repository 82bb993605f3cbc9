"""Accepts a daemon's connections, limits their number and slowness, and parses requests.

This is the one module that builds on uvicorn's internals, so pyproject.toml limits its version.
"""

import asyncio
import itertools
import json
import socket
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import httptools
import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from cellfree_base import limits
from cellfree_base.errors import PROBLEM_TYPE, Busy, Malformed, TooLarge, problem_document
from fronthaul import auth

INSIDER = "insider"
"""The key in a request's state that says whether the request has the fronthaul's token."""

_ACCEPT_PAUSE_S = 0.01
# The most connections accepted per turn of the event loop, so that a burst delays no other work.
_MOST_PER_TURN = 32
_CHECKS_PER_TIMEOUT = 10
# The timeout is this many times longer for a caller that is reading an answer or has the token.
_LENIENCE = 6


class Connections:
    """Accepts callers. At `limit`, it closes the connection that has been idle longest.

    A new connection is never refused, because it may be an agent's, and only its first request
    shows that. Once it has shown the token, it no longer counts towards the limit.
    """

    def __init__(self, server: uvicorn.Server, token: str, limit: int, timeout_s: float) -> None:
        self.server, self.token, self.limit, self.timeout_s = server, token, limit, timeout_s
        self.open: set[Connection] = set()
        self.public: set[Connection] = set()
        self.waiting: dict[Connection, None] = {}

    async def accept(self, listener: socket.socket) -> None:
        """Replaces asyncio's accept loop, which on Windows stops listening if a caller resets."""
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        # A new connection needs a few turns of the event loop to show its token. Accept slowly
        # enough that it has not become the longest idle, and been closed, by then.
        per_turn = min(max(self.limit // 32, 1), _MOST_PER_TURN)
        for count in itertools.count():
            try:
                line, _ = await loop.sock_accept(listener)
            except OSError:
                await asyncio.sleep(_ACCEPT_PAUSE_S)
                continue
            if len(self.public) >= self.limit and self.waiting:
                next(iter(self.waiting)).make_room()
            Connection(self, line)
            if count % per_turn == 0:
                await asyncio.sleep(0)

    async def watch(self) -> None:
        """Drop slow callers. Time is counted in checks, so a stall of this process drops none."""
        while True:
            await asyncio.sleep(self.timeout_s / _CHECKS_PER_TIMEOUT)
            for connection in list(self.open):
                connection.check_pace()

    def release(self, connection: "Connection") -> None:
        self.public.discard(connection)
        self.waiting.pop(connection, None)


class Connection(HttpToolsProtocol):
    """Adds to uvicorn's protocol a header limit, timeouts, and the body of an Upgrade request."""

    def __init__(self, pool: Connections, line: socket.socket) -> None:
        super().__init__(pool.server.config, pool.server.server_state, {})
        self._pool, self._line = pool, line
        self._owed = True
        self._head_bytes = self._moved = self._unsent = self._checks = 0
        self._declined = b""
        pool.open.add(self)
        pool.public.add(self)
        pool.waiting[self] = None
        self._opening = self.loop.create_task(self._open())
        self._opening.add_done_callback(self._opened)

    def make_room(self) -> None:
        """Close this connection, with a 429 only if a request is due on it.

        On an idle keep-alive connection, the caller would take a 429 as its next request's answer.
        """
        if self._owed:
            detail = f"the limit of {self._pool.limit} connections is reached. Try again"
            self._refuse(Busy(detail).problem())
        self._drop()

    def check_pace(self) -> None:
        unsent = self.transport.get_write_buffer_size() if self.transport else 0
        self._progress(max(self._unsent - unsent, 0))
        self._unsent = unsent
        reading = self._owed and not (self.flow and self.flow.read_paused)
        self._checks = self._checks + 1 if unsent or reading else 0
        strict = not unsent and self in self._pool.public
        if self._checks > _CHECKS_PER_TIMEOUT * (1 if strict else _LENIENCE):
            detail = "the request did not arrive in time. See --request-timeout-s"
            self._refuse(problem_document(408, "request-timeout", "Request Timeout", detail))
            self._drop()

    def connection_lost(self, exc: Exception | None) -> None:
        self._forget()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._owed = True
        self._head_bytes += len(data)
        try:
            while data:
                data = self._parse(data)
        except httptools.HttpParserError:
            self._refuse(Malformed("the request is not valid HTTP").problem())
        if self._head_bytes > limits.MAX_HEAD_BYTES:
            detail = f"the headers are larger than the limit of {limits.MAX_HEAD_BYTES} bytes"
            self._refuse(problem_document(431, TooLarge.slug, TooLarge.title, detail))

    def on_message_begin(self) -> None:
        self._owed = True
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        if self.parser.get_method() == b"CONNECT" or len(self.pipeline) >= limits.MAX_PIPELINED:
            raise ValueError("the parser reports this as an error of its own")
        if self.parser.should_upgrade():
            self._declined = self._head_without_upgrade()
            return
        self._head_bytes = self._checks = 0
        given = dict(self.headers).get(b"authorization", b"").decode("latin-1")
        self.scope["state"][INSIDER] = insider = auth.presents(given, self._pool.token)
        self._pool.waiting.pop(self, None)
        if insider:
            self._pool.release(self)
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        self._progress(len(body))
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self._declined:
            self._owed, self._checks = False, 0
            super().on_message_complete()

    def on_response_complete(self) -> None:
        if self in self._pool.public and not self.pipeline:
            self._pool.waiting[self] = None
        super().on_response_complete()

    async def _open(self) -> None:
        # Without this, each response waits 40 ms for a delayed ACK.
        self._line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await self.loop.connect_accepted_socket(lambda: self, self._line, ssl=self.config.ssl)

    def _opened(self, opening: "asyncio.Task[None]") -> None:
        if opening.cancelled() or opening.exception():
            self._forget()
            # If a transport exists, it closes the socket in the next turn. Let it do so first.
            self.loop.call_soon(self._line.close)

    def _parse(self, data: bytes) -> bytes:
        """Returns what is left to parse.

        After an Upgrade header, the parser treats all further bytes as another protocol. To
        decline the upgrade, the same request is parsed again without that header.
        """
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            head, self._declined = self._declined, b""
            self.parser = httptools.HttpRequestParser(self)
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
            return head + data[upgrade.args[0] :]
        return b""

    def _head_without_upgrade(self) -> bytes:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([*lines, b"", b""])

    def _progress(self, size: int) -> None:
        self._moved += size
        if self._moved >= limits.LEAST_PROGRESS_BYTES:
            self._moved = self._checks = 0

    def _refuse(self, document: Mapping[str, Any]) -> None:
        """Send this error and close. If it would be mixed up with another answer, only close."""
        if not self.transport or self.transport.is_closing():
            return
        cycle = self.cycle
        own = cycle and cycle.scope is self.scope and cycle.more_body
        if not cycle or (not cycle.response_started if own else cycle.response_complete):
            status, body = HTTPStatus(document["status"]), json.dumps(document)
            retry = "retry-after: 1\r\n" * (status == Busy.status)
            self.transport.write(
                f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: {PROBLEM_TYPE}\r\n"
                f"{retry}content-length: {len(body)}\r\nconnection: close\r\n\r\n{body}".encode()
            )
        self.transport.close()

    def _drop(self) -> None:
        """Abort the connection. A normal close would wait for a caller that does not read."""
        self._forget()
        if self.transport:
            self.transport.abort()
        else:
            self._opening.cancel()

    def _forget(self) -> None:
        self._pool.open.discard(self)
        self._pool.release(self)
