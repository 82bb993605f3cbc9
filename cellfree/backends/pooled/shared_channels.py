"""The channels of all APs in one place, as only the process that holds them can have them."""

from collections import defaultdict

import numpy as np

from ap_agent.hosting.agent import Agent
from fronthaul.arrays import Indices
from fronthaul.messages import Assignment
from service.network import memory

BYTES_PER_ENTRY = 16


class SharedChannels:
    """The mappings are by AP. `each` maps a function over items, on all cores."""

    def __init__(self, agent: Agent, network: Assignment, max_memory_gb: float) -> None:
        self.each, self.ues = agent.each, len(network.ue_ids)
        self.served = {ap.ap: ap.served for ap in network.aps}
        self.sources = {ap.ap: agent.source(network, ap) for ap in network.aps}
        drawn = self.each(lambda source: source.training(), list(self.sources.values()))
        self.training = dict(zip(self.sources, drawn, strict=True))
        self._max_memory_gb = max_memory_gb

    @property
    def training_bytes(self) -> int:
        return sum(csi.estimates.size for csi in self.training.values()) * BYTES_PER_ENTRY

    def clusters(self) -> dict[tuple[int, ...], Indices]:
        """Each distinct cluster, with its UEs."""
        aps_of: list[list[int]] = [[] for _ in range(self.ues)]
        for ap, served in self.served.items():
            for ue in served.tolist():
                aps_of[ue].append(ap)
        members = defaultdict(list)
        for ue, aps in enumerate(aps_of):
            members[tuple(aps)].append(ue)
        return {aps: np.array(ues) for aps, ues in members.items()}

    def require_room(self, size_bytes: float) -> None:
        memory.require_room(size_bytes, self._max_memory_gb)
