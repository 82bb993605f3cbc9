"""Routes that take one msgpack message and answer with one, at the least cost per request."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from cellfree_base import limits
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import refuse_unknown, validated
from fronthaul import codec
from fronthaul.messages import Message
from fronthaul.serving import gate

_BRIEF_BYTES = 2**16


class Operation(NamedTuple):
    """brief: it only files its message, so a small one is not worth the handover to a thread.

    public: users' programs call it, so its answer warns of each field that was ignored.
    """

    model: type[Message]
    run: Callable[[Any], Message]
    brief: bool = False
    public: bool = False

    def answer(self, body: bytes) -> bytes:
        fields = codec.decode(body)
        request = validated(self.model, fields)
        answer = vars(self.run(request))
        if self.public:
            ignored = islice(_ignored(fields, request), limits.MAX_REMARKS)
            answer = answer | {"warnings": [*answer.get("warnings", []), *ignored]}
        return codec.encode(answer)


def _ignored(fields: Mapping[str, Any], request: Message, where: str = "") -> Iterator[str]:
    """A warning for each of the `fields` that the `request` made from them does not have."""
    known = vars(request)
    for name, value in fields.items():
        try:
            refuse_unknown([name], known)
        except InvalidInput as error:
            yield f"{where}ignored the {error}"
            continue
        items = known[name]
        if isinstance(items, list) and items and isinstance(items[0], Message):
            for at, (given, item) in enumerate(zip(value, items, strict=True)):
                yield from _ignored(given, item, f"{name}[{at}]: ")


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
