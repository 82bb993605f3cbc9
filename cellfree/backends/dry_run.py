"""What a service on this machine would say to a network and its runs, without solving them."""

from cellfree.backends.protocol import private_service
from service.control.runs.admission import check_run
from service.network import memory
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings


class DryRun:
    """Raises InvalidInput for a simulated network that a service would refuse."""

    def __init__(self, settings: NetworkSettings) -> None:
        self._limit_gb: float = private_service()["max_memory_gb"]
        self._network = build_network(settings, [], self._limit_gb)
        self.ap_names, self.ue_ids = self._network.ap_names, self._network.ue_ids

    @property
    def most_at_once(self) -> int:
        """How many such networks fit within the memory limit."""
        return max(1, int(self._limit_gb * 1e9 / max(1, memory.network_bytes(self._network))))

    def check(self, run: RunSettings) -> None:
        check_run(self._network, run, self._limit_gb)
