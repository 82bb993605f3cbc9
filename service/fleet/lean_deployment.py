"""Tells each AP only whom it serves, so that new gains concern no AP until a cluster changes."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fronthaul.messages import ApAssignment
from service.beamforming.link_index import LinkIndex
from service.fleet.deployment import Deployment
from service.network.assignment import Assignments
from service.network.model import NetworkModel


class _AtUnitGain(Assignments):
    def are_of(self, network: NetworkModel, excluded: Sequence[int]) -> bool:
        return False

    def _links(self, ap: int) -> ApAssignment:
        heard = self.serving[ap] & (self.network.gain[ap] > 0)
        antennas = int(self.network.antennas[ap])
        return ApAssignment(ap=ap, antennas=antennas, served=self.served[ap], gain=heard * 1.0)


class LeanDeployment(Deployment):
    """Enough for a solve, and not for the user plane, which draws every link at its true gain.

    An AP draws the links that it serves at a gain of 1, and the service sends √γ along with √p.
    The other links' gains only enter Ψ_l and G, both of which the service forms.
    """

    def __init__(
        self, network: NetworkModel, excluded: Sequence[int], earlier: Deployment | None
    ) -> None:
        super().__init__(_AtUnitGain(network, excluded), earlier)

    @staticmethod
    def suits(network: NetworkModel) -> bool:
        settings = network.settings
        shaped = settings.fading != "rayleigh" or settings.angular_spread_deg is not None
        return not (network.digests or settings.pilots or shaped)

    @cached_property
    def index(self) -> LinkIndex:
        """Its structure is shared with earlier deployments for as long as the clusters last."""
        index, gain = copy.copy(super().index), self.assignments.network.gain
        index.scalar_cov = np.where(self.assignments.serving, 0, gain)[index.aps]
        index.column_scales = [np.sqrt(gain[p.ap, p.fading]) for p in index.profiles]
        return index
