"""Puts the HTTP face together: the public API, the agents' routes, health, metrics and pages."""

import asyncio
import logging
import time
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from prometheus_client.exposition import choose_encoder
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cellfree_base import __version__
from cellfree_base.errors import Unavailable
from cellfree_base.validation import validated
from fronthaul import codec
from fronthaul import messages as wire
from fronthaul.serving import gate
from service.control.controller import Controller
from service.control.metrics import Metrics
from service.http import control_routes, pages, routes
from service.http.gate import FRONTHAUL_PREFIX, Admission
from service.http.prefix import Prefix

_DESCRIPTION = """
Finds the transmit powers and the statistical beamforming stages that maximize the worst weighted
SINR in a cell-free massive MIMO uplink, and puts them in force on the AP agents.

Units end the field names (`_mw`, `_dbm`, `_db`, `_m`, `_bps_hz`), SINRs are linear, and indices
count from 0. Send `Content-Type` or `Accept` as `application/msgpack` for msgpack.
"""
_PROBLEM_SCHEMA = {
    "type": "object",
    "required": ["type", "title", "status", "detail"],
    "properties": {
        "type": {"type": "string", "examples": ["urn:cellfree:problem:invalid-input"]},
        "title": {"type": "string"},
        "status": {"type": "integer"},
        "detail": {"type": "string"},
    },
}
# Of the framework's 40 worker threads.
_SLOW_CALLS = 24
_METHODS = {"GET", "HEAD", "POST", "PATCH", "PUT", "DELETE", "OPTIONS"}

log = logging.getLogger("cellfree.http")


def create_app(controller: Controller, admission: Admission, root_path: str = "") -> FastAPI:
    app = FastAPIOffline(
        title="cellfree-rpu",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.controller = controller
    app.state.slow_calls = asyncio.Semaphore(_SLOW_CALLS)
    _add_fronthaul(app, controller)
    _add_monitoring(app, controller)
    app.include_router(routes.router)
    app.include_router(control_routes.router)
    pages.add_pages(app)
    generate = app.openapi

    def schema() -> dict[str, Any]:
        document: dict[str, Any] = generate()
        document["components"]["schemas"]["Problem"] = _PROBLEM_SCHEMA
        _describe_streams_as_text(document)
        return document

    app.openapi = schema  # type: ignore[method-assign]
    gate.answer_with_problems(app)
    app.add_middleware(gate.Gate, admit=admission)
    app.add_middleware(_Observer, metrics=controller.metrics)
    app.add_middleware(Prefix, root_path=root_path)
    return app


def _describe_streams_as_text(document: dict[str, Any]) -> None:
    """FastAPI describes events with `itemSchema`, which OpenAPI has only from 3.2 on."""
    for operations in document["paths"].values():
        for operation in operations.values():
            for response in operation["responses"].values():
                for media in response.get("content", {}).values():
                    if "itemSchema" in media:
                        media["x-itemSchema"] = media.pop("itemSchema")
                        media["schema"] = {"type": "string"}


def _add_fronthaul(app: FastAPI, controller: Controller) -> None:
    """These run on the event loop itself, so a lease never waits for a worker thread."""

    @app.post(FRONTHAUL_PREFIX + "v1/register", include_in_schema=False)
    async def register(request: Request) -> Response:
        registration = validated(wire.Registration, codec.decode(await request.body()))
        return gate.msgpack_response(controller.registry.register(registration))

    @app.post(FRONTHAUL_PREFIX + "v1/heartbeat", include_in_schema=False)
    async def heartbeat(request: Request) -> Response:
        beat = validated(wire.Heartbeat, codec.decode(await request.body()))
        return gate.msgpack_response(controller.registry.heartbeat(beat))


def _add_monitoring(app: FastAPI, controller: Controller) -> None:
    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", tags=["monitoring"])
    async def health() -> dict[str, str]:
        """The process is alive."""
        return {"status": "ok", "version": __version__}

    @app.head("/readyz", include_in_schema=False)
    @app.get("/readyz", tags=["monitoring"])
    async def readiness() -> dict[str, str | int]:
        """The store is open and the service takes requests."""
        if controller.stopping.is_set():
            raise Unavailable("the service is stopping")
        return {"status": "ready", "agents_online": len(controller.registry.online())}

    @app.head("/metrics", include_in_schema=False)
    @app.get("/metrics", tags=["monitoring"], response_class=Response)
    def metrics(request: Request) -> Response:
        """Prometheus metrics, in the format that `Accept` asks for."""
        encode, media_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(controller.metrics.registry), media_type=media_type)


class _Observer:
    """Counts and logs requests by their route, so that nothing a caller sends becomes a label."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        async def observed(message: Message) -> None:
            if message["type"] == "http.response.start":
                method = scope["method"] if scope["method"] in _METHODS else "other"
                route, status = getattr(scope.get("route"), "path", "other"), message["status"]
                self._metrics.requests.labels(method, route, status).inc()
                reads = method in ("GET", "HEAD")
                routine = status < 400 and (reads or route.startswith(FRONTHAUL_PREFIX))
                details = {"method": method, "route": route, "status": status}
                details["seconds"] = round(time.perf_counter() - started, 4)
                log.log(logging.DEBUG if routine else logging.INFO, "request", extra=details)
            await send(message)

        await self._app(scope, receive, observed)
