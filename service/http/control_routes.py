"""The public routes of the control loop, and the two small ones that a dashboard polls."""

from service.http.routes import Service, new_router
from service.schema.control import Control, ControlSettings, FleetStatus, NetworkStatus

router = new_router()


@router.put("/networks/{network_id}/control", tags=["control"])
def start_control(service: Service, network_id: str, settings: ControlSettings) -> Control:
    """Hand the network to the loop, or replace the loop's settings. Either leads to a decision."""
    return service.start_control(network_id, settings)


@router.get("/networks/{network_id}/control", tags=["control"])
def read_control(service: Service, network_id: str) -> Control:
    """The loop's state. A network without a loop gives 404."""
    return service.control(network_id)


@router.delete("/networks/{network_id}/control", tags=["control"], status_code=204)
def stop_control(service: Service, network_id: str) -> None:
    """Stop the loop, if there is one. The policies stay in force, and its runs in the history."""
    service.stop_control(network_id)


@router.get("/networks/{network_id}/status", tags=["networks"])
def read_status(service: Service, network_id: str) -> NetworkStatus:
    """Tells whether the network, its agents, its policies, its loop or its runs have changed."""
    return service.status(network_id)


@router.get("/fleet", tags=["agents"])
def read_fleet(service: Service) -> FleetStatus:
    """How many agents are online and lost, and what they can host."""
    return service.registry.status()
