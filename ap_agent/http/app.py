"""The agent's HTTP face. Every route under /v1 takes one msgpack message and needs the token."""

from collections.abc import Callable

from fastapi import FastAPI
from starlette.datastructures import Headers

from ap_agent.channels.window import MoreSamples
from ap_agent.hosting.agent import Agent, Payload, Snapshot, Upload
from ap_agent.http.operations import Operation, add_operations
from cellfree_base import __version__, limits
from fronthaul import auth, user_plane
from fronthaul import messages as wire
from fronthaul.serving import gate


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

    operations = {
        "assign": Operation(wire.Assignment, agent.assign),
        "statistics": Operation(wire.StatisticsRequest, agent.statistics),
        "moments": Operation(wire.MomentsRequest, agent.moments),
        "stage": Operation(wire.Staging, agent.stage, brief=True),
        "activate": Operation(wire.Activation, agent.activate, brief=True),
        "release": Operation(wire.Release, agent.release),
        "uplink": Operation(user_plane.UplinkRequest, agent.uplink),
        "downlink": Operation(user_plane.SymbolRequest, agent.downlink),
        "replay": Operation(user_plane.ReplayRequest, agent.replay),
        "csi": Operation(Upload, own),
        "csi/append": Operation(MoreSamples, append),
        "freeze": Operation(wire.Freeze, agent.freeze),
        "combine": Operation(Snapshot, agent.combine),
        "precode": Operation(Payload, agent.precode),
        "holdings": Operation(wire.Message, agent.holdings),
    }
    add_operations(app, operations)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    gate.answer_with_problems(app)
    app.add_middleware(gate.Gate, admit=admit)
    return app
