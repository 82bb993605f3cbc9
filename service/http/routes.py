"""The public API. A route parses, calls the controller and returns."""

import hashlib
import json
from collections.abc import AsyncIterator, Sequence
from functools import partial
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.security import HTTPBearer
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from cellfree_base import limits
from fronthaul.messages import Direction
from fronthaul.serving.gate import msgpack_response
from service.control.controller import Controller
from service.control.runs.ticket import Ticket
from service.http import following
from service.http.negotiation import NegotiatedRoute
from service.schema import responses
from service.schema.fields import Name, Settings
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges, SymbolTestSettings
from service.schema.run_settings import RunSettings
from service.storage.store import RequestKey

ItemT = TypeVar("ItemT")

_PROBLEM = {
    "description": "An RFC 9457 problem document, whose `detail` names the cause.",
    "content": {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}},
}
# Declared for the schema and the docs page. Admission enforces it before a body is read.
_TOKEN = HTTPBearer(auto_error=False, description="CELLFREE_API_TOKEN, if the service has one.")


def new_router() -> APIRouter:
    problems: dict[int | str, dict[str, Any]] = {"4XX": _PROBLEM, "5XX": _PROBLEM}
    return APIRouter(prefix="/v1", route_class=NegotiatedRoute, responses=problems)


router = new_router()


class Paging(BaseModel):
    offset: int = Field(0, ge=0, le=2**53, description="Items to skip.")
    limit: int = Field(200, ge=1, le=10_000, description="Items per page.")

    def page(self, items: Sequence[ItemT], total: int) -> dict[str, Any]:
        after = self.offset + len(items)
        return {"items": items, "total": total, "next_offset": after if after < total else None}

    def slice(self, items: Sequence[ItemT]) -> Sequence[ItemT]:
        return items[self.offset : self.offset + self.limit]


class RunPaging(Paging):
    order: responses.Order = Field("oldest", description="Which runs come first.")
    after: Name | None = Field(
        None, description="Only the runs made after the one with this id; all if that is gone."
    )

    def of(self, service: Controller, network_id: str | None) -> dict[str, Any]:
        found = service.runs.summaries(network_id, self.offset, self.limit, self.order, self.after)
        return self.page(*found)


async def _controller(request: Request, _: Annotated[Any, Depends(_TOKEN)]) -> Controller:
    controller: Controller = request.app.state.controller
    return controller


async def _slow_turn(request: Request) -> AsyncIterator[None]:
    """Calls that can wait for agents queue here, so that threads stay free for all the others."""
    async with request.app.state.slow_calls:
        yield


_SLOW = [Depends(_slow_turn, scope="function")]
Service = Annotated[Controller, Depends(_controller)]
Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=limits.MAX_NAME_LENGTH,
        description="Repeating a call with the same key returns what the first one made.",
    ),
]


def request_key(key: str | None, settings: Settings, scope: str = "") -> RequestKey | None:
    """The digest is stored, so it depends on neither the fields' order nor on those added later."""
    if key is None:
        return None
    request = scope + json.dumps(settings.model_dump(exclude_defaults=True), sort_keys=True)
    return RequestKey(key, hashlib.sha256(request.encode()).hexdigest())


@router.get("/agents", tags=["agents"], response_model=responses.Page[responses.AgentStatus])
def list_agents(service: Service, paging: Annotated[Paging, Query()]) -> Any:
    """The agents, in the order of their registration."""
    members = service.registry.members()
    return paging.page([member.view() for member in paging.slice(members)], len(members))


@router.post("/networks", tags=["networks"], status_code=201, dependencies=_SLOW)
def create_network(
    service: Service, settings: NetworkSettings, response: Response, key: Key = None
) -> responses.Network:
    """Make a network on the registered agents. `{}` is the paper's."""
    network = service.create_network(settings, request_key(key, settings))
    response.headers["location"] = f"/v1/networks/{network.id}"
    return network


@router.get("/networks", tags=["networks"], response_model=responses.Page[responses.NetworkSummary])
def list_networks(service: Service, paging: Annotated[Paging, Query()]) -> Any:
    """The networks, oldest first."""
    networks = service.live_networks()
    return paging.page([live.summary() for live in paging.slice(networks)], len(networks))


@router.get("/networks/{network_id}", tags=["networks"])
def read_network(service: Service, network_id: str) -> responses.Network:
    """A network, with the state of each AP."""
    return service.network(network_id)


@router.patch("/networks/{network_id}", tags=["networks"])
def change_network(service: Service, network_id: str, changes: NetworkChanges) -> responses.Network:
    """Move, add or remove UEs, or change gains, weights or budgets. The policy becomes stale."""
    return service.change_network(network_id, changes)


@router.delete("/networks/{network_id}", tags=["networks"], status_code=204)
def delete_network(service: Service, network_id: str) -> None:
    """Remove a network, with its runs and its policy."""
    service.delete_network(network_id)


@router.get("/networks/{network_id}/gains", tags=["networks"])
def read_gains(
    service: Service,
    network_id: str,
    max_size: Annotated[int, Query(ge=1, description="Most rows, and most columns.")] = 1024,
) -> responses.Gains:
    """The long-term gains."""
    return service.live_network(network_id).gains(max_size)


@router.get("/networks/{network_id}/policy", tags=["networks"], response_model=responses.Policy)
def read_policy(
    service: Service,
    network_id: str,
    direction: Direction = "uplink",
    packed: Annotated[bool, Query(description="In msgpack, with binary arrays.")] = False,
) -> Any:
    """The powers and beamformers in force, and the APs that do not have them yet."""
    policy = service.policy(network_id, direction)
    return msgpack_response(policy) if packed else policy


@router.post("/networks/{network_id}/uplink-tests", tags=["networks"], dependencies=_SLOW)
async def run_uplink_test(
    service: Service, network_id: str, test: SymbolTestSettings, request: Request
) -> responses.UplinkTest:
    """Send QPSK symbols through new channels under the policy in force, and measure each SINR."""
    return await following.while_connected(request, partial(service.uplink_test, network_id, test))


@router.post("/networks/{network_id}/downlink-tests", tags=["networks"], dependencies=_SLOW)
async def run_downlink_test(
    service: Service, network_id: str, test: SymbolTestSettings, request: Request
) -> responses.DownlinkTest:
    """Precode QPSK symbols under the downlink policy, and measure each SINR and each AP's power."""
    work = partial(service.downlink_test, network_id, test)
    return await following.while_connected(request, work)


@router.post(
    "/networks/{network_id}/runs",
    tags=["runs"],
    status_code=202,
    responses={200: {"model": responses.Run, "description": "With `wait`: the finished run."}},
)
async def start_run(
    service: Service,
    network_id: str,
    settings: RunSettings,
    response: Response,
    wait: Annotated[bool, Query(description="Answer only when the run has finished.")] = False,
    key: Key = None,
) -> responses.Run:
    """Solve, and put the solution in force. Runs on one network go one after the other."""
    request = request_key(key, settings, network_id)
    run = await run_in_threadpool(service.start_run, network_id, settings, request)
    response.headers["location"] = f"/v1/runs/{run.id}"
    if not wait:
        return run
    response.status_code = 200
    return await following.result(await run_in_threadpool(service.runs.ticket, run.id))


@router.get("/runs", tags=["runs"], response_model=responses.Page[responses.RunSummary])
def list_runs(service: Service, paging: Annotated[RunPaging, Query()]) -> Any:
    """All runs, by default oldest first."""
    return paging.of(service, None)


@router.get(
    "/networks/{network_id}/runs",
    tags=["runs"],
    response_model=responses.Page[responses.RunSummary],
)
def list_network_runs(
    service: Service, network_id: str, paging: Annotated[RunPaging, Query()]
) -> Any:
    """One network's runs, by default oldest first."""
    return paging.of(service, service.live_network(network_id).network.id)


@router.get("/runs/{run_id}", tags=["runs"])
def read_run(service: Service, run_id: str) -> responses.Run:
    """A run's progress, or its result."""
    return service.run(run_id)


@router.delete("/runs/{run_id}", tags=["runs"], status_code=204)
def delete_run(service: Service, run_id: str) -> None:
    """Remove a finished run from the history. Its policy stays in force."""
    service.runs.delete(run_id)


@router.post("/runs/{run_id}/cancel", tags=["runs"])
def cancel_run(service: Service, run_id: str) -> responses.Run:
    """Stop a run, and leave the old policy in force. A finished run comes back unchanged."""
    return service.cancel_run(run_id)


Seen = Annotated[int, Header(alias="Last-Event-ID", ge=0, description="Resume after this.")]


def _ticket(service: Service, run_id: str, response: Response, seen: Seen = 0) -> Ticket:
    """A dependency, because a stream's own code starts only after its status has been sent."""
    response.headers["cache-control"] = "no-store"
    ticket = service.runs.ticket(run_id)
    following.end_if_seen(ticket.run, seen)
    return ticket


@router.get(
    "/runs/{run_id}/events",
    tags=["runs"],
    response_class=EventSourceResponse,
    responses={204: {"description": "`Last-Event-ID` is that of the result, so nothing is left."}},
)
async def follow_run(
    ticket: Annotated[Ticket, Depends(_ticket)], seen: Seen = 0
) -> AsyncIterator[ServerSentEvent]:
    """Server-sent events: `status`, `planning`, every `iteration`, and last `result`."""
    async for event in following.events(ticket, seen):
        yield event
