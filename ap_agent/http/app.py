"""The agent's HTTP face. Every route under /v1 takes one msgpack message and needs the token."""

from collections.abc import Callable
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers

from ap_agent.channels.window import MoreSamples
from ap_agent.hosting.agent import Agent, Payload, Snapshot, Upload
from fronthaul import __version__, auth, codec, gate, limits, user_plane
from fronthaul import messages as wire
from fronthaul.validation import validated


def create_app(
    agent: Agent,
    token: str,
    on_upload: Callable[[], None] = lambda: None,
    on_drift: Callable[[], None] = lambda: None,
) -> FastAPI:
    """`on_upload` runs once the agent owns new data, and `on_drift` once a window has drifted."""
    app = FastAPI(title="cellfree-rpu AP agent", version=__version__, docs_url=None, redoc_url=None)

    def own(upload: Upload) -> wire.Holdings:
        holdings = agent.own(upload)
        on_upload()
        return holdings

    def append(more: MoreSamples) -> wire.Message:
        before = agent.windows.get(more.name)
        appended = agent.append(more)
        if before is None:
            on_upload()
        elif (after := agent.windows.get(more.name)) and after.steady_for != before.steady_for:
            on_drift()
        return appended

    def admit(path: str, headers: Headers) -> int:
        if path in ("/healthz", "/openapi.json"):
            return limits.MAX_PUBLIC_BODY_BYTES
        gate.require_token(headers, token, auth.FRONTHAUL_TOKEN)
        return limits.MAX_FRONTHAUL_BODY_BYTES

    _route(app, "assign", wire.Assignment, agent.assign)
    _route(app, "statistics", wire.StatisticsRequest, agent.statistics)
    _route(app, "moments", wire.MomentsRequest, agent.moments)
    _route(app, "stage", wire.Staging, agent.stage)
    _route(app, "activate", wire.Activation, agent.activate)
    _route(app, "release", wire.Release, agent.release)
    _route(app, "uplink", user_plane.UplinkRequest, agent.uplink)
    _route(app, "downlink", user_plane.SymbolRequest, agent.downlink)
    _route(app, "replay", user_plane.ReplayRequest, agent.replay)
    _route(app, "csi", Upload, own)
    _route(app, "csi/append", MoreSamples, append)
    _route(app, "freeze", wire.Freeze, agent.freeze)
    _route(app, "combine", Snapshot, agent.combine)
    _route(app, "precode", Payload, agent.precode)
    _route(app, "holdings", wire.Message, agent.holdings)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    gate.answer_with_problems(app)
    app.add_middleware(gate.Gate, admit=admit)
    return app


def _route(
    app: FastAPI, name: str, model: type[wire.Message], operation: Callable[[Any], wire.Message]
) -> None:
    def handle(body: bytes) -> Response:
        return gate.msgpack_response(operation(validated(model, codec.decode(body))))

    @app.post(f"/v1/{name}", name=name, openapi_extra=gate.msgpack_body(model.__name__))
    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(handle, await request.body())
