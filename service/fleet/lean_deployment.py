"""Tells each AP only of the links that it serves, so that a UE's move concerns only its cluster."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from service.beamforming.link_index import LinkIndex
from service.fleet.deployment import Deployment
from service.network import clustering
from service.network.assignment import Assignments
from service.network.model import NetworkModel


class LeanDeployment(Deployment):
    """Enough for a solve, and not for the user plane, which draws every link.

    An AP knows any other UE by its gain alone. That enters Ψ_l and G, both of which the service
    forms, so it adds those gains itself.
    """

    def __init__(
        self, network: NetworkModel, excluded: Sequence[int], earlier: Deployment | None
    ) -> None:
        self.network, serving = network, clustering.serving_without(network, excluded)
        told = {"gain": np.where(serving, network.gain, 0), "serving": serving}
        told["pinned"] = np.ones_like(network.pinned)
        super().__init__(Assignments(network.model_copy(update=told), excluded), earlier)

    @staticmethod
    def suits(network: NetworkModel) -> bool:
        settings = network.settings
        shaped = settings.fading != "rayleigh" or settings.angular_spread_deg is not None
        return not (network.digests or settings.pilots or shaped)

    @cached_property
    def index(self) -> LinkIndex:
        served, others = self.assignments.served, self.network.gain - self.assignments.network.gain
        profiles = [
            self.profiles[ap].model_copy(update={"covariance": others[ap, :, None]})
            for ap in served
        ]
        return LinkIndex(profiles, list(served.values()))
