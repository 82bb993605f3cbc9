"""One version of a network as its agents hold it: who serves whom, and each AP's assignment."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from fronthaul.arrays import Indices, Reals
from fronthaul.messages import ApAssignment, Assignment, Pilots
from service.network import clustering, scenario
from service.network.model import NetworkModel


class Layout:
    """The network without the APs in `excluded`."""

    def __init__(self, network: NetworkModel, excluded: Sequence[int] = ()) -> None:
        self.network, self.excluded = network, sorted(excluded)
        self.version = layout_version(network, excluded)
        self.serving = network.serving
        if excluded:
            self.serving = clustering.without_aps(
                network.settings, network.gain, network.serving, network.pinned, excluded
            )
            clustering.require_channels(network.gain, self.serving, network.ue_ids)
        self.served: dict[int, Indices] = {
            ap: np.flatnonzero(row) for ap, row in enumerate(self.serving) if ap not in excluded
        }

    def assignment(self, aps: Sequence[int]) -> Assignment:
        network, settings = self.network, self.network.settings
        pilots, spread_deg = None, settings.angular_spread_deg
        if settings.pilots and network.pilot_index is not None:
            energy_mw = settings.pilots * 10 ** (settings.pilot_power_dbm / 10)
            pilots = Pilots(index=network.pilot_index, energy_mw=energy_mw)
        return Assignment(
            network_id=network.id,
            version=self.version,
            seed=settings.seed,
            samples=settings.samples,
            ue_ids=network.ue_ids,
            ue_keys=network.ue_keys,
            angular_spread_rad=None if spread_deg is None else math.radians(spread_deg),
            pilots=pilots,
            aps=[self._links(ap) for ap in aps],
        )

    def _links(self, ap: int) -> ApAssignment:
        network, settings = self.network, self.network.settings
        plain = ApAssignment(ap=ap, antennas=int(network.antennas[ap]), served=self.served[ap])
        if network.digests:
            return plain.model_copy(update={"digest": network.digests[ap]})
        links = {"gain": network.gain[ap]}
        if settings.fading == "rician" or settings.angular_spread_deg is not None:
            links["angle_rad"], distance_m = self._bearings(ap)
            if settings.fading == "rician":
                links["rician_k"] = scenario.rician_k(settings, distance_m)
        return plain.model_copy(update=links)

    def _bearings(self, ap: int) -> tuple[Reals, Reals]:
        """Each UE's azimuth and distance. Without positions, the azimuths are drawn."""
        network, settings = self.network, self.network.settings
        if network.ap_positions_m is None or network.ue_positions_m is None:
            rng = scenario.generator(settings.seed, scenario.ScenarioStream.ANGLES, ap)
            angles = rng.uniform(-np.pi, np.pi, network.next_ue_key)[network.ue_keys]
            return angles, np.zeros(len(angles))
        origin, ues = network.ap_positions_m[ap : ap + 1], network.ue_positions_m
        x, y = scenario.offsets_m(settings, origin, ues)
        return np.arctan2(y[0], x[0]), scenario.distances_m(settings, origin, ues)[0]


def layout_version(network: NetworkModel, excluded: Sequence[int]) -> str:
    """Equal for two layouts exactly when agents may keep what they hold."""
    version = str(network.links_revision)
    if excluded:
        version += "-" + hashlib.sha256(repr(sorted(excluded)).encode()).hexdigest()[:12]
    return version
