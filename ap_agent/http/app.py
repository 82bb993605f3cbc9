"""The agent's HTTP face. Every route under /v1 takes one msgpack message and needs the token."""

from collections.abc import Callable

from fastapi import FastAPI
from starlette.datastructures import Headers

from ap_agent.channels.ingest import MoreSamples
from ap_agent.channels.window import ENOUGH_SAMPLES
from ap_agent.hosting.agent import Agent, Upload
from ap_agent.hosting.slots import Payload, Snapshot
from ap_agent.http.operations import Operation, add_operations
from cellfree_base import __version__, limits
from fronthaul import auth, user_plane
from fronthaul import messages as wire
from fronthaul.serving import gate

# After a longer gap in a stream, the service may have given its AP up.
_GAP_S = 1


def create_app(
    agent: Agent,
    token: str,
    on_upload: Callable[[], None] = lambda: None,
    on_news: Callable[[], None] = lambda: None,
) -> FastAPI:
    """`on_upload` runs once the agent owns new data, before the call is answered.

    `on_news` runs when a window has drifted, has other UEs, or goes on after a gap.
    """
    app = FastAPI(title="cellfree-rpu AP agent", version=__version__, docs_url=None, redoc_url=None)

    def own(upload: Upload) -> wire.Holdings:
        holdings = agent.own(upload)
        on_upload()
        return holdings

    def append(more: MoreSamples) -> wire.Message:
        before, appended, after = agent.window_of(more), agent.append(more), agent.window_of(more)
        # A caller that has filled a window may make a network of it at once.
        if (
            not before
            or not after
            or before.samples < min(ENOUGH_SAMPLES, after.size) <= after.samples
        ):
            on_upload()
        elif before.age_s > _GAP_S or any(
            getattr(before, field) != getattr(after, field)
            for field in ("steady_for", "roster", "default_ids")
        ):
            on_news()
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
        "csi": Operation(Upload, own, public=True),
        "csi/append": Operation(MoreSamples, append, public=True),
        "freeze": Operation(wire.Freeze, agent.freeze),
        "combine": Operation(Snapshot, agent.combine, public=True),
        "precode": Operation(Payload, agent.precode, public=True),
        "holdings": Operation(wire.Message, agent.holdings, public=True),
    }
    add_operations(app, operations)

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    gate.answer_with_problems(app)
    app.add_middleware(gate.Gate, admit=admit)
    return app
