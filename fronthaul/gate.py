"""The receiving side of both daemons: tokens, body limits, and problem documents for all errors."""

import json
import logging
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from fronthaul import auth, codec, limits
from fronthaul.errors import (
    CellfreeError,
    InvalidInput,
    Malformed,
    TooLarge,
    Unauthorized,
    problem_document,
)
from fronthaul.validation import describe

PROBLEM_TYPE = "application/problem+json"

log = logging.getLogger("cellfree.http")

AdmissionRule = Callable[[str, Headers], int]
"""Given a request's path and headers, raises to refuse it, or returns its body limit in bytes."""


class Gate:
    """Admits a request before any of its body is read, and reads no more than the limit."""

    def __init__(self, app: ASGIApp, admit: AdmissionRule) -> None:
        self._app, self._admit = app, admit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = False

        async def watched(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        try:
            headers = Headers(scope=scope)
            body = await _read(receive, headers, self._admit(scope["path"], headers))
            if body is not None:
                await self._app(scope, replay(body, receive), watched)
        except Exception as error:
            if started:
                raise
            if not isinstance(error, CellfreeError):
                log.exception("request failed", extra={"path": scope["path"]})
                error = CellfreeError("an unexpected error, which the log describes")
            elif error.status >= 500:
                log.warning("request not served", extra={"cause": str(error)})
            await problem_response(error.problem())(scope, receive, send)


class BoundedHttp(HttpToolsProtocol):
    """uvicorn's parser buffers headers without limit, and does so before any token is checked."""

    _buffered = 0

    def data_received(self, data: bytes) -> None:
        self._buffered += len(data)
        super().data_received(data)
        if self._buffered > limits.MAX_HEAD_BYTES and not self.transport.is_closing():
            detail = f"the headers are larger than the limit of {limits.MAX_HEAD_BYTES} bytes"
            self._refuse(problem_document(431, TooLarge.slug, TooLarge.title, detail))

    def on_headers_complete(self) -> None:
        self._buffered = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._buffered = 0
        super().on_body(body)

    def send_400_response(self, msg: str) -> None:
        self._refuse(Malformed("the request is not valid HTTP").problem())

    def _refuse(self, document: Mapping[str, Any]) -> None:
        status, body = HTTPStatus(document["status"]), json.dumps(document)
        self.transport.write(
            f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: {PROBLEM_TYPE}\r\n"
            f"content-length: {len(body)}\r\nconnection: close\r\n\r\n{body}".encode()
        )
        self.transport.close()


def replay(body: bytes, receive: Receive) -> Receive:
    """A receive channel that gives `body` first, and then whatever the client does next."""
    pending = [{"type": "http.request", "body": body, "more_body": False}]

    async def replayed() -> Message:
        return pending.pop() if pending else await receive()

    return replayed


def require_token(headers: Headers, token: str, variable: str) -> None:
    if not auth.presents(headers.get("authorization", ""), token):
        raise Unauthorized(f"send the header 'Authorization: Bearer' with the token of {variable}")


def msgpack_response(value: object) -> Response:
    return Response(codec.encode(value), media_type=codec.MEDIA_TYPE)


def problem_response(
    document: Mapping[str, Any], headers: Mapping[str, str] | None = None
) -> Response:
    extra = {401: {"www-authenticate": "Bearer"}, 429: {"retry-after": "1"}}
    return Response(
        json.dumps(document),
        document["status"],
        {**extra.get(document["status"], {}), **(headers or {})},
        PROBLEM_TYPE,
    )


def answer_with_problems(app: FastAPI) -> None:
    """Make the framework's own errors problem documents too."""

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            cause = f"{first['ctx']['error']}, at character {first['loc'][-1]}"
            return problem_response(Malformed(f"the body is not valid JSON: {cause}").problem())
        return problem_response(InvalidInput(describe(error.errors())).problem())

    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        phrase = HTTPStatus(error.status_code).phrase
        detail = f"{request.method} {request.scope['path'][:200]}: {error.detail}"
        slug = phrase.lower().replace(" ", "-")
        document = problem_document(error.status_code, slug, phrase, detail)
        return problem_response(document, error.headers)


def msgpack_body(description: str) -> dict[str, Any]:
    """The OpenAPI fragment of a route that takes one msgpack message."""
    schema = {"type": "string", "format": "binary", "description": description}
    return {"requestBody": {"required": True, "content": {codec.MEDIA_TYPE: {"schema": schema}}}}


async def _read(receive: Receive, headers: Headers, limit: int) -> bytes | None:
    """The whole body, or None if the client leaves first."""
    refusal = TooLarge(f"the request body is larger than the limit of {limit} bytes")
    declared = headers.get("content-length", "")
    if declared.isascii() and declared.isdigit() and int(declared[:30]) > limit:
        raise refusal
    chunks, size = [], 0
    while True:
        message = await receive()
        if message["type"] != "http.request":
            return None
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if size > limit:
            raise refusal
        if not message.get("more_body"):
            return b"".join(chunks)
