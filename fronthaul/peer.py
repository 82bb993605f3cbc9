"""The calling side of the fronthaul: msgpack over keep-alive HTTP connections to one peer."""

import functools
import json
import socket
import ssl
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote, urlsplit

import httptools

from cellfree_base import limits
from cellfree_base.errors import InvalidInput, Malformed, Unavailable, error_from_problem
from fronthaul import auth, codec

if TYPE_CHECKING:
    import httpx

# How long idle connections are kept, and how many. The time is shorter than the servers' limit,
# so that a server never closes a connection just as it is reused.
_KEEP_S, _KEPT = 30, 4
_CONNECT_S = 5
_READ_BYTES = 2**16
# OpenSSL's codes for what only its strict check refuses, from INVALID_CA to
# EXTENSIONS_REQUIRE_VERSION_3.
_STRICT_FAULTS = range(79, 94)


class Answer(NamedTuple):
    """A decoded response, and the sizes of both bodies."""

    value: Any
    sent: int
    received: int


class Address(NamedTuple):
    """The parts of a URL, in ASCII. prefix: its path, with no slash at the end."""

    secure: bool
    host: str
    port: int
    prefix: str


def address_of(url: str) -> Address:
    with suppress(ValueError):
        parts = urlsplit(url)
        host, secure = (parts.hostname or "").encode("idna"), parts.scheme == "https"
        plain = url.isprintable() and b" " not in host and host.decode("idna")
        if plain and parts.scheme in ("http", "https"):
            port = (443 if secure else 80) if parts.port is None else parts.port
            return Address(secure, host.decode(), port, quote(parts.path.rstrip("/"), "/%"))
    raise InvalidInput(f"{url!r} is not a URL such as http://127.0.0.1:8000")


def http_client(url: str, token: str | None, ca_file: Path | None) -> "httpx.Client":
    """A client of the public API that ignores proxy variables."""
    import httpx

    context = _ssl_context(address_of(url).secure, ca_file)
    pool = httpx.Limits(
        max_connections=None, max_keepalive_connections=_KEPT, keepalive_expiry=_KEEP_S
    )
    try:
        return httpx.Client(
            base_url=url, headers=_bearer(token), verify=context, limits=pool, trust_env=False
        )
    except (httpx.InvalidURL, UnicodeError) as error:
        raise InvalidInput(f"{url!r} is not a URL: {error}") from None


def _bearer(token: str | None) -> dict[str, str]:
    if not token:
        return {}
    return {"authorization": f"Bearer {auth.checked_token(token, 'the token argument')}"}


@functools.cache
def _ssl_context(secure: bool, ca_file: Path | None) -> ssl.SSLContext:
    """Loading certificates takes 40 ms, so contexts are shared and plain HTTP loads none."""
    if not secure:
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InvalidInput(f"cannot use the CA file {ca_file}: {error}") from None


class Peer:
    """A service as seen by an agent, or an agent as seen by the service. Threads may share one.

    It uses httptools' parser directly on a socket, because a general HTTP client takes longer per
    call than an AP's computation does, and every round makes one call per agent.
    """

    def __init__(self, url: str, token: str, ca_file: Path | None = None) -> None:
        self.url = url
        self._address = secure, host, port, _ = address_of(url)
        self._tls = _ssl_context(secure, ca_file) if secure else None
        headers = {"host": f"[{host}]:{port}" if ":" in host else f"{host}:{port}"}
        headers |= {"content-type": codec.MEDIA_TYPE} | _bearer(token)
        self._headers = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self._lock, self._closed = threading.Lock(), False
        self._idle: list[tuple[socket.socket, float]] = []

    def call(self, path: str, message: object, timeout_s: float) -> Answer:
        """POST `message`. Raises the peer's own error, or Unavailable."""
        if self._closed:
            raise Unavailable(f"the link to {self.url} is closed")
        body = codec.encode(message)
        head = (
            f"POST {self._address.prefix}{quote(path)} HTTP/1.1\r\n{self._headers}"
            f"content-length: {len(body)}\r\n\r\n"
        )
        try:
            response = self._exchange(head.encode() + body, timeout_s)
        except OSError as error:
            raise Unavailable(f"no answer from {self.url} ({cause_of(error)})") from None
        received = b"".join(response.chunks)
        if response.status >= 300:
            raise problem_of(response.status, received)
        try:
            return Answer(codec.decode(received), len(body), len(received))
        except InvalidInput as error:
            # Whatever is wrong with an answer is the peer's fault, and not the caller's input.
            raise Malformed(str(error)) from None

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop()[0].close()

    def _exchange(self, request: bytes, timeout_s: float) -> "_Response":
        deadline, response = time.monotonic() + timeout_s, _Response()
        line = self._kept() or self._connect(min(timeout_s, _CONNECT_S))
        try:
            line.settimeout(timeout_s)
            # A peer may refuse and hang up before it has read the body. Its answer is still read.
            with suppress(ConnectionError):
                line.sendall(request)
            response.read(line, deadline)
        finally:
            with self._lock:
                if response.reusable and not self._closed and len(self._idle) < _KEPT:
                    self._idle.append((line, time.monotonic()))
                else:
                    line.close()
        return response

    def _kept(self) -> socket.socket | None:
        with self._lock:
            while self._idle:
                line, since = self._idle.pop()
                if time.monotonic() - since < _KEEP_S and _is_quiet(line):
                    return line
                line.close()
        return None

    def _connect(self, timeout_s: float) -> socket.socket:
        _, host, port, _ = self._address
        line = socket.create_connection((host, port), timeout_s)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._tls.wrap_socket(line, server_hostname=host) if self._tls else line


def _is_quiet(line: socket.socket) -> bool:
    """An idle connection with anything to read has been closed by the other side."""
    line.setblocking(False)
    try:
        line.recv(1)
    except OSError as error:
        return isinstance(error, BlockingIOError | ssl.SSLWantReadError)
    return False


class _Response:
    """Collects one response. The `on_` methods are the parser's callbacks."""

    def __init__(self) -> None:
        self.status, self.reusable = 0, False
        self.chunks: list[bytes] = []
        self._complete = self._framed = False

    def read(self, line: socket.socket, deadline: float) -> None:
        self._parser, size = httptools.HttpResponseParser(self), 0
        try:
            while not self._complete:
                if (left_s := deadline - time.monotonic()) <= 0:
                    raise TimeoutError("timed out")
                line.settimeout(left_s)
                if not (data := line.recv(_READ_BYTES)):
                    if self.status and not self._framed:
                        return
                    raise ConnectionError("it hung up before the answer was complete")
                self._parser.feed_data(data)
                size += len(data)
                if size > (
                    limits.MAX_FRONTHAUL_BODY_BYTES if self.status else limits.MAX_HEAD_BYTES
                ):
                    raise Malformed("the answer is past the size limit")
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self.reusable = False
            raise ConnectionError("it does not speak HTTP") from None
        finally:
            # Break the reference cycle with the parser, so that the body is freed at once.
            del self._parser

    def on_header(self, name: bytes, value: bytes) -> None:
        self._framed |= name.lower() in (b"content-length", b"transfer-encoding")

    def on_headers_complete(self) -> None:
        self.status = self._parser.get_status_code()

    def on_body(self, body: bytes) -> None:
        self.chunks.append(body)

    def on_message_complete(self) -> None:
        self._complete = self.status >= 200
        self.reusable = self._complete and self._parser.should_keep_alive()


def cause_of(error: BaseException) -> str:
    """Why a call got no answer, with advice if a certificate was refused."""
    inner: BaseException | None = error
    while inner and not isinstance(inner, ssl.SSLCertVerificationError):
        inner = inner.__cause__ or inner.__context__
    if not isinstance(inner, ssl.SSLCertVerificationError):
        return str(error) or type(error).__name__
    if inner.verify_code in _STRICT_FAULTS:
        advice = (
            "Python 3.13 and later refuse certificates that break RFC 5280. Make the CA and its "
            "certificates again, as docs/operations.md shows under Certificates"
        )
    else:
        advice = "Its certificate must be in date, name this host, and be signed by --tls-ca"
    return f"{inner.reason}: {inner.verify_message.rstrip('.')}. {advice}"


def problem_of(status: int, body: bytes) -> Exception:
    """The error in a failed response's body."""
    try:
        return error_from_problem(status, json.loads(body))
    except (ValueError, RecursionError):
        return error_from_problem(status, None)
