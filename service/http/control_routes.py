"""The public routes of the control loop, and the two small ones that a dashboard polls."""

from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Depends, Query, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import Field

from fronthaul.messages import Direction
from service.control.loop.feed import Subscription
from service.http import following
from service.http.routes import Paging, Service, new_router
from service.schema.control import Control, ControlSettings, FleetStatus, NetworkStatus
from service.schema.feedback import ControlledAp, ControlledUe, Measurements, Receipt
from service.schema.responses import Page

router = new_router()


class UePaging(Paging):
    direction: Direction = Field("uplink", description="Whose policy and measurements to show.")


@router.put("/networks/{network_id}/control", tags=["control"])
def start_control(service: Service, network_id: str, settings: ControlSettings) -> Control:
    """Hand the network to the loop, or replace the loop's settings. Either leads to a decision."""
    return service.start_control(network_id, settings)


@router.patch("/networks/{network_id}/control", tags=["control"])
def change_control(service: Service, network_id: str, settings: ControlSettings) -> Control:
    """Change the settings that are given, and keep the others."""
    return service.change_control(network_id, settings)


@router.get("/networks/{network_id}/control", tags=["control"])
def read_control(service: Service, network_id: str) -> Control:
    """The loop's state. A network without a loop gives 404."""
    return service.control(network_id)


@router.delete("/networks/{network_id}/control", tags=["control"], status_code=204)
def stop_control(service: Service, network_id: str) -> None:
    """Stop the loop, if there is one. The policies stay in force, and its runs in the history."""
    service.stop_control(network_id)


@router.get(
    "/networks/{network_id}/control/ues", tags=["control"], response_model=Page[ControlledUe]
)
def list_ues(service: Service, network_id: str, paging: Annotated[UePaging, Query()]) -> Any:
    """Each UE's power, and its promised, expected and measured rate. Waiting UEs come last."""
    rows = service.control_ues(network_id, paging.direction)
    return paging.page(paging.slice(rows), len(rows))


@router.get(
    "/networks/{network_id}/control/aps", tags=["control"], response_model=Page[ControlledAp]
)
def list_aps(service: Service, network_id: str, paging: Annotated[Paging, Query()]) -> Any:
    """Each AP's CSI age and generation, whether it is in service, and if not, why."""
    rows = service.control_aps(network_id)
    return paging.page(paging.slice(rows), len(rows))


@router.post("/networks/{network_id}/measurements", tags=["control"])
def report_measurements(service: Service, network_id: str, measured: Measurements) -> Receipt:
    """Tell the loop which SINRs the UEs really had. It corrects its next decisions for them."""
    return service.report_measurements(network_id, measured)


def _subscription(service: Service, network_id: str, response: Response) -> Subscription:
    """A dependency, so that an unknown network is refused before the stream starts."""
    response.headers["cache-control"] = "no-store"
    return service.subscribe(network_id)


@router.get("/networks/{network_id}/events", tags=["control"], response_class=EventSourceResponse)
async def follow_network(
    subscription: Annotated[Subscription, Depends(_subscription)],
    timeout_s: Annotated[
        float | None, Query(ge=0, le=1e9, description="End the stream after this long, s.")
    ] = None,
) -> AsyncIterator[ServerSentEvent]:
    """Server-sent events: each `policy` once the APs hold it, and the loop's `state`."""
    async for event in following.network_events(subscription, timeout_s):
        yield event


@router.get("/networks/{network_id}/status", tags=["networks"])
def read_status(service: Service, network_id: str) -> NetworkStatus:
    """Tells whether the network, its agents, its policies, its loop or its runs have changed."""
    return service.status(network_id)


@router.get("/fleet", tags=["agents"])
def read_fleet(service: Service) -> FleetStatus:
    """How many agents are online and lost, and what they can host."""
    return service.registry.status()
