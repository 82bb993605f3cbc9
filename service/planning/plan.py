"""The part of a structure that planning chooses, and the network that it is chosen for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Flags, Indices
from cellfree_base.units import from_db
from service.beamforming.structure import Structure
from service.network import clustering
from service.network.model import NetworkModel
from service.schema.run_settings import RunSettings


class Plan(NamedTuple):
    """Its arrays are shared between plans, and are never changed in place.

    serving: (L, K). awake: (L,), false for an AP that sleeps or is excluded.
    pilots, pilot_index: their number and each UE's, or None for perfect CSI.
    """

    serving: Flags
    awake: Flags
    pilots: int | None
    pilot_index: Indices | None


@dataclass(frozen=True, eq=False)
class Site:
    """What stays fixed during a search. excluded: the APs that are lost or out of service."""

    network: NetworkModel
    settings: RunSettings
    excluded: Sequence[int] = ()

    @cached_property
    def start(self) -> Plan:
        network, awake = self.network, np.zeros(len(self.network.gain), bool)
        awake[network.awake(self.excluded)] = True
        serving = clustering.serving_without(network, self.excluded)
        return Plan(serving, awake, network.settings.pilots, network.pilot_index)

    @cached_property
    def usable(self) -> Flags:
        """(L,), the APs that are awake or could be woken."""
        return ~np.isin(np.arange(len(self.network.gain)), self.excluded)

    @cached_property
    def most_links(self) -> int:
        """More links always help, so without `max_ues_per_ap` their number may not grow."""
        network = self.network
        if limit := network.settings.max_ues_per_ap:
            return limit * len(network.gain)
        return max(int(network.serving.sum()), int(self.start.serving.sum()))

    def chooses(self, choice: str) -> bool:
        return choice in self.settings.optimize

    @property
    def sets_clusters(self) -> bool:
        """Whether a plan's clusters are its own. If not, they are those of the network's rule.

        Given clusters could never take in an AP that wakes, so `active-aps` may change them.
        """
        pinned = bool(self.network.pinned.any())
        return self.chooses("clusters") or (pinned and self.chooses("active-aps"))

    def structure(self, plan: Plan) -> Structure:
        network = self.network
        energy_mw = (plan.pilots or 0) * from_db(network.settings.pilot_power_dbm)
        awake = np.flatnonzero(plan.awake)
        return Structure(
            network.gain, plan.serving, network.antennas, awake, plan.pilot_index, energy_mw
        )

    def by_rule(self, plan: Plan) -> Plan:
        """With the clusters that the network itself makes for these pilots and awake APs."""
        network, off = self.network, np.flatnonzero(~plan.awake).tolist()
        given = network.serving & network.pinned if network.pinned.any() else None
        serving = clustering.by_rule(network.settings, network.gain, plan.pilot_index, off, given)
        return plan._replace(serving=serving)

    def with_pilots(self, plan: Plan, pilot_index: Indices, pilots: int | None = None) -> Plan:
        """Clusters follow the pilots if their rule does, unless they are being chosen too."""
        plan = plan._replace(pilot_index=pilot_index, pilots=pilots or plan.pilots)
        follows = clustering.CLUSTER_RULES[self.network.settings.cluster_rule].needs_pilots
        return self.by_rule(plan) if follows and not self.sets_clusters else plan
