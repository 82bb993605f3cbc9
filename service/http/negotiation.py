"""Lets the JSON routes speak msgpack too, and bounds a body's structure before it is parsed."""

import json
import re
from collections.abc import Callable, Coroutine
from typing import Any

import numpy as np
from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders

from cellfree_base import limits
from cellfree_base.errors import Malformed
from fronthaul import codec
from fronthaul.serving.gate import replay

_JSON = "application/json"
# The closing quote is optional, so that an open string is scanned once and not from every quote.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_SCALARS = {str, int, float, bool, type(None)}
_SMALL_BYTES = 2**16


class NegotiatedRoute(APIRoute):
    """A body that is not msgpack counts as JSON, whatever `curl -d` calls it, and none as {}."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def negotiated(request: Request) -> Response:
            if request.method in ("POST", "PUT", "PATCH"):
                request = await _checked(request)
            response = await handle(request)
            if "msgpack" in request.headers.get("accept", "") and response.media_type == _JSON:
                await run_in_threadpool(_repack, response)
            return response

        return negotiated


class _UnpackedRequest(Request):
    """Gives the framework a msgpack body's values where it asks for those of JSON."""

    content: Any

    async def json(self) -> Any:
        return self.content


async def _checked(request: Request) -> Request:
    body = await request.body()
    packed = bool(body) and "msgpack" in request.headers.get("content-type", "")
    check = _unpack if packed else _bounded_json
    content = check(body) if len(body) < _SMALL_BYTES else await run_in_threadpool(check, body)
    MutableHeaders(scope=request.scope)["content-type"] = _JSON
    if not packed:
        return Request(request.scope, replay(content, request.receive))
    unpacked = _UnpackedRequest(request.scope, replay(body, request.receive))
    unpacked.content = content
    return unpacked


def _bounded_json(body: bytes) -> bytes:
    if not body.strip():
        return b"{}"
    if b"\0" in body:
        # The parser would take UTF-16 and UTF-32 too, whose structure the scan below cannot see.
        raise Malformed("the body is not JSON in UTF-8. For msgpack, say so in Content-Type")
    bare = _STRING.sub(b"", body)
    brackets = np.frombuffer(bare.translate(None, _NOT_BRACKETS), np.uint8)
    if len(brackets) > 2 * limits.MAX_CONTAINERS or bare.count(b",") > limits.MAX_API_VALUES:
        raise codec.too_many_values()
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(np.where(opens, 1, -1)).max(initial=0) > limits.MAX_NESTING:
        raise codec.too_deep()
    return body


def _unpack(body: bytes) -> Any:
    return _PlainData().of(codec.decode(body))


class _PlainData:
    """Turns one body into what JSON could have held, as far as the limits go."""

    def __init__(self) -> None:
        self._values = self._containers = 0

    def of(self, value: Any, depth: int = 0) -> Any:
        if type(value) in _SCALARS:
            return value
        if type(value) is list:
            self._count(len(value), 1, depth + 1)
            flat = _SCALARS.issuperset(map(type, value))
            return value if flat else [self.of(item, depth + 1) for item in value]
        if type(value) is dict and all(type(key) is str for key in value):
            self._count(len(value), 1, depth + 1)
            return {key: self.of(item, depth + 1) for key, item in value.items()}
        # An array with no entries could still be a billion empty lists.
        if np.isrealobj(value) and isinstance(value, np.ndarray) and value.size and value.ndim <= 2:
            self._count(value.size, len(np.atleast_2d(value)), depth + value.ndim)
            return value.tolist()
        raise Malformed("the body may hold text, numbers and real arrays only")

    def _count(self, values: int, containers: int, depth: int) -> None:
        self._values += values
        self._containers += containers
        if self._values > limits.MAX_API_VALUES or self._containers > limits.MAX_CONTAINERS:
            raise codec.too_many_values()
        if depth > limits.MAX_NESTING:
            raise codec.too_deep()


def _repack(response: Response) -> None:
    """The framework hands over JSON text only, which also settles how infinity and dates read."""
    response.headers["content-type"] = codec.MEDIA_TYPE
    if response.body:
        response.body = codec.encode(json.loads(bytes(response.body)))
        response.headers["content-length"] = str(len(response.body))
