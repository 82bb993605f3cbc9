"""Lets the JSON routes speak msgpack too, and bounds a body's structure before it is parsed."""

import json
import re

import numpy as np
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fronthaul import codec, limits
from fronthaul.errors import InvalidInput, Malformed
from fronthaul.gate import replay

_JSON = "application/json"
# The closing quote is optional, so that an open string is scanned once and not from every quote.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_SMALL_BYTES = 2**16


class Negotiation:
    """A body that is not msgpack counts as JSON, whatever `curl -d` calls it, and none as {}."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/v1"):
            await self._app(scope, receive, send)
            return
        headers = MutableHeaders(scope=scope)
        if scope["method"] in ("POST", "PATCH"):
            body, packed = (await receive())["body"], "msgpack" in headers.get("content-type", "")
            if len(body) < _SMALL_BYTES:
                body = _as_json(body, packed)
            else:
                body = await run_in_threadpool(_as_json, body, packed)
            headers["content-type"], headers["content-length"] = _JSON, str(len(body))
            receive = replay(body, receive)
        if "msgpack" in headers.get("accept", ""):
            send = _packing(send)
        await self._app(scope, receive, send)


def _as_json(body: bytes, packed: bool) -> bytes:
    if not body.strip() and not (packed and body):
        return b"{}"
    if packed:
        try:
            body = json.dumps(codec.decode(body), default=_ArrayLister()).encode()
        except TypeError:
            raise Malformed("the body may hold text, numbers and real arrays only") from None
    elif b"\0" in body:
        # The parser would take UTF-16 and UTF-32 too, whose structure the scan below cannot see.
        raise Malformed("the body is not JSON in UTF-8. For msgpack, say so in Content-Type")
    bare = _STRING.sub(b"", body)
    brackets = np.frombuffer(bare.translate(None, _NOT_BRACKETS), np.uint8)
    if len(brackets) > 2 * limits.MAX_CONTAINERS or bare.count(b",") > limits.MAX_API_VALUES:
        raise codec.too_many_values()
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(np.where(opens, 1, -1)).max(initial=0) > limits.MAX_NESTING:
        raise InvalidInput(f"the body is nested more than {limits.MAX_NESTING} levels deep")
    return body


class _ArrayLister:
    """Turns one body's arrays into lists, as far as the limits go."""

    def __init__(self) -> None:
        self._values = self._rows = 0

    def __call__(self, value: object) -> object:
        # An array with no entries could still be a billion empty lists.
        if not (isinstance(value, np.ndarray) and value.size and value.ndim <= 2):
            raise TypeError
        self._values += value.size
        self._rows += len(np.atleast_2d(value))
        if self._values > limits.MAX_API_VALUES or self._rows > limits.MAX_CONTAINERS:
            raise codec.too_many_values()
        return value.tolist()


def _packing(send: Send) -> Send:
    held: list[Message] = []

    async def packing(message: Message) -> None:
        if message["type"] == "http.response.start":
            if Headers(raw=message["headers"]).get("content-type") == _JSON:
                held.append(message)
                return
        elif held:
            body = await run_in_threadpool(
                lambda: codec.encode(json.loads(message["body"] or "null"))
            )
            start = held.pop()
            headers = MutableHeaders(scope=start)
            headers["content-type"] = codec.MEDIA_TYPE
            if message["body"]:
                headers["content-length"] = str(len(body))
                message = {**message, "body": body}
            await send(start)
        await send(message)

    return packing
