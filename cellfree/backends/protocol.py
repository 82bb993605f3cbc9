"""What a session needs of a service, whether that is behind HTTP or in this process."""

import os
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from cellfree_base.validation import validated
from fronthaul.messages import Direction
from service.schema.config import ServiceSettings
from service.schema.control import Control
from service.schema.feedback import ControlledAp, ControlledUe, NetworkEvent, Receipt
from service.schema.planning import Planning
from service.schema.responses import DownlinkTest, Iteration, Network, Policy, Run, UplinkTest

OnIteration = Callable[[Iteration], None]
OnPlanning = Callable[[Planning], None]


class Backend(Protocol):
    """Keywords are the fields of the API's requests."""

    def create_network(self, **settings: Any) -> Network: ...

    def network(self, network_id: str) -> Network: ...

    def change_network(self, network_id: str, **changes: Any) -> Network: ...

    def delete_network(self, network_id: str) -> None: ...

    def solve(
        self,
        network_id: str,
        *,
        on_iteration: OnIteration | None = None,
        on_planning: OnPlanning | None = None,
        **settings: Any,
    ) -> Run: ...

    def policy(self, network_id: str, direction: Direction = "uplink") -> Policy: ...

    def start_control(self, network_id: str, **settings: Any) -> Control: ...

    def change_control(self, network_id: str, **settings: Any) -> Control: ...

    def report_measurements(self, network_id: str, **measurements: Any) -> Receipt: ...

    def control_ues(
        self, network_id: str, direction: Direction = "uplink"
    ) -> list[ControlledUe]: ...

    def control_aps(self, network_id: str) -> list[ControlledAp]: ...

    def events(self, network_id: str, timeout_s: float | None = None) -> Iterator[NetworkEvent]: ...

    def control(self, network_id: str) -> Control: ...

    def wait_for_control(self, network_id: str, timeout_s: float | None = None) -> Control: ...

    def stop_control(self, network_id: str) -> None: ...

    def uplink_test(self, network_id: str, **settings: Any) -> UplinkTest: ...

    def downlink_test(self, network_id: str, **settings: Any) -> DownlinkTest: ...


def private_service() -> dict[str, Any]:
    """The settings of a service that lives for one session.

    Nothing replaces its agents, so a lost one stays lost, and a slow one is only busy.
    """
    variable = os.environ.get("CELLFREE_MAX_MEMORY_GB")
    limit = validated(ServiceSettings, {"max_memory_gb": variable} if variable else {})
    return {
        "max_memory_gb": limit.max_memory_gb,
        "lease_s": 3600,
        "grace_s": 1,
        "call_timeout_s": 86400,
        "max_stored_runs": 16,
        "prune_runs": True,
        "log_level": "error",
    }
