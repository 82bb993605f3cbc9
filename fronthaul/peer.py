"""The calling side of the fronthaul: msgpack over one kept HTTP connection per peer."""

import contextlib
import functools
import json
import ssl
import time
from pathlib import Path
from typing import Any, NamedTuple

import httpx

from fronthaul import auth, codec, limits
from fronthaul.errors import InvalidInput, Malformed, Unavailable, error_from_problem

# Shorter than the servers' limit, so that it is always the client that drops an idle connection.
_POOL = httpx.Limits(max_connections=None, max_keepalive_connections=4, keepalive_expiry=30)


class Answer(NamedTuple):
    """A decoded response, and the sizes of both bodies."""

    value: Any
    sent: int
    received: int


def http_client(url: str, token: str | None, ca_file: Path | None) -> httpx.Client:
    """A client for one host that ignores proxy variables."""
    address, headers, transport = _connection(url, token, ca_file)
    return httpx.Client(base_url=address, headers=headers, transport=transport, trust_env=False)


def _connection(
    url: str, token: str | None, ca_file: Path | None
) -> tuple[httpx.URL, dict[str, str], httpx.HTTPTransport]:
    try:
        address = httpx.URL(url)
        usable = address.scheme in ("http", "https") and address.host
    except (httpx.InvalidURL, UnicodeError):
        usable = False
    if not usable or not 0 <= (address.port or 0) <= 65535:
        raise InvalidInput(f"{url!r} is not a URL such as http://127.0.0.1:8000")
    token = token and auth.checked_token(token, "the token argument")
    context = _ssl_context(address.scheme == "https", ca_file)
    transport = httpx.HTTPTransport(verify=context, limits=_POOL, trust_env=False)
    return address, {"authorization": f"Bearer {token}"} if token else {}, transport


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
    """A service as seen by an agent, or an agent as seen by the service.

    It uses httpx's transport without the client, whose cookies, redirects and merging of URLs are
    a third of a call's cost.
    """

    def __init__(self, url: str, token: str, ca_file: Path | None = None) -> None:
        self.url = url
        address, headers, self._transport = _connection(url, token, ca_file)
        self._headers = httpx.Headers(headers | {"content-type": codec.MEDIA_TYPE})
        self._url_of = functools.cache(
            lambda path: address.copy_with(path=address.path.rstrip("/") + path)
        )
        self._closed = False

    def call(self, path: str, message: object, timeout_s: float) -> Answer:
        """POST `message`. Raises the peer's own error, or Unavailable."""
        if self._closed:
            raise Unavailable(f"the link to {self.url} is closed")
        body = codec.encode(message)
        deadline = time.monotonic() + timeout_s
        timeout = httpx.Timeout(timeout_s, connect=min(timeout_s, 5))
        request = httpx.Request("POST", self._url_of(path), headers=self._headers, content=body)
        request.extensions["timeout"] = timeout.as_dict()
        received = bytearray()
        try:
            with contextlib.closing(self._transport.handle_request(request)) as response:
                for chunk in response.iter_raw():
                    received += chunk
                    if len(received) > limits.MAX_FRONTHAUL_BODY_BYTES:
                        raise Malformed("the answer is past the size limit")
                    if time.monotonic() > deadline:
                        raise Unavailable(f"{self.url} did not finish within {timeout_s:g} s")
        except (httpx.HTTPError, UnicodeError) as error:
            cause = str(error) or type(error).__name__
            raise Unavailable(f"no answer from {self.url} ({cause})") from None
        if response.status_code >= 300:
            raise problem_of(response.status_code, bytes(received))
        try:
            return Answer(codec.decode(bytes(received)), len(body), len(received))
        except InvalidInput as error:
            # Whatever is wrong with an answer is the peer's fault, and not the caller's input.
            raise Malformed(str(error)) from None

    def close(self) -> None:
        self._closed = True
        self._transport.close()


def problem_of(status: int, body: bytes) -> Exception:
    """The error in a failed response's body."""
    try:
        return error_from_problem(status, json.loads(body))
    except (ValueError, RecursionError):
        return error_from_problem(status, None)
