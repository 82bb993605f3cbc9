"""Routes that take one msgpack message and answer with one, at the least cost per request."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from cellfree_base.validation import validated
from fronthaul import codec
from fronthaul.messages import Message
from fronthaul.serving import gate

_BRIEF_BYTES = 2**16


class Operation(NamedTuple):
    """brief: it only files its message, so a small one is not worth the handover to a thread."""

    model: type[Message]
    run: Callable[[Any], Message]
    brief: bool = False

    def answer(self, body: bytes) -> bytes:
        return codec.encode(self.run(validated(self.model, codec.decode(body))))


def add_operations(app: FastAPI, operations: Mapping[str, Operation]) -> None:
    """Each at POST /v1/NAME. Add the gate afterwards: it reads bodies and answers for errors.

    The framework only describes these routes and refuses other methods. Its way to an endpoint
    costs as much as an AP's arithmetic, in every round.
    """
    for name, operation in operations.items():
        body = gate.msgpack_body(operation.model.__name__)
        app.post(f"/v1/{name}", name=name, openapi_extra=body)(lambda: None)
    app.add_middleware(_Dispatch, by_path={f"/v1/{name}": one for name, one in operations.items()})


class _Dispatch:
    def __init__(self, app: ASGIApp, by_path: Mapping[str, Operation]) -> None:
        self._app, self._by_path = app, by_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        operation = self._by_path.get(scope["path"]) if scope.get("method") == "POST" else None
        if operation is None:
            await self._app(scope, receive, send)
            return
        body = (await receive())["body"]
        if operation.brief and len(body) <= _BRIEF_BYTES:
            answer = operation.answer(body)
        else:
            answer = await run_in_threadpool(operation.answer, body)
        headers = [
            (b"content-type", codec.MEDIA_TYPE.encode()),
            (b"content-length", b"%d" % len(answer)),
        ]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": answer})
