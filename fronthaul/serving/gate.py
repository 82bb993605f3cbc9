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

from cellfree_base import limits
from cellfree_base.errors import (
    PROBLEM_TYPE,
    Busy,
    CellfreeError,
    InvalidInput,
    Malformed,
    TooLarge,
    Unauthorized,
    problem_document,
)
from cellfree_base.validation import describe
from fronthaul import auth, codec

log = logging.getLogger("cellfree.http")

AdmissionRule = Callable[[str, Headers], int]
"""Given a request's path and headers, raises to refuse it, or returns its body limit in bytes."""


class Gate:
    """Admits a request before any of its body is read, and reads no more than the limit."""

    def __init__(self, app: ASGIApp, admit: AdmissionRule) -> None:
        self._app, self._admit = app, admit
        self._held_bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, held = False, 0

        def hold(size: int) -> None:
            nonlocal held
            if self._held_bytes + size > limits.MAX_HELD_BODY_BYTES:
                raise Busy("too many large requests are in progress. Try again")
            held, self._held_bytes = held + size, self._held_bytes + size

        async def watched(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        try:
            headers = Headers(scope=scope)
            limit = self._admit(scope["path"].removeprefix(scope.get("root_path", "")), headers)
            public = limit <= limits.MAX_API_BODY_BYTES
            body = await _read(receive, headers, limit, hold if public else None)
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
        finally:
            self._held_bytes -= held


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
    retry = {"retry-after": "1"}
    extra = {401: {"www-authenticate": "Bearer"}, 429: retry, 503: retry}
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
        if error.status_code == HTTPStatus.NO_CONTENT:
            return Response(status_code=error.status_code, headers=error.headers)
        phrase = HTTPStatus(error.status_code).phrase
        detail = f"{request.method} {request.scope['path'][:200]}: {error.detail}"
        slug = phrase.lower().replace(" ", "-")
        document = problem_document(error.status_code, slug, phrase, detail)
        return problem_response(document, error.headers)


def msgpack_body(description: str) -> dict[str, Any]:
    """The OpenAPI fragment of a route that takes one msgpack message."""
    schema = {"type": "string", "format": "binary", "description": description}
    return {"requestBody": {"required": True, "content": {codec.MEDIA_TYPE: {"schema": schema}}}}


async def _read(
    receive: Receive, headers: Headers, limit: int, hold: Callable[[int], None] | None
) -> bytes | None:
    """The whole body, or None if the client leaves first.

    hold: is told the size of each chunk of a large body, and raises if there is no room for it.
    """
    length = headers.get("content-length", "")
    declared = int(length[:30]) if length.isascii() and length.isdigit() else 0
    chunks, size = [], 0
    while max(size, declared) <= limit:
        message = await receive()
        if message["type"] != "http.request":
            return None
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if hold and size > limits.MAX_PUBLIC_BODY_BYTES:
            hold(len(chunks[-1]))
        if size <= limit and not message.get("more_body"):
            if size < declared:
                raise Malformed(f"the body has {size} of the {declared} bytes that it declares")
            return b"".join(chunks)
    raise TooLarge(f"the request body is larger than the limit of {limit} bytes")
