"""A network as its agents hold it: who serves whom, and each AP's assignment with its version."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypedDict

import numpy as np

from cellfree_base.arrays import Indices, Reals
from cellfree_base.units import from_db
from fronthaul import codec
from fronthaul.messages import TRIAL, ApAssignment, Assignment, HoldOut, Pilots, joint_version
from service.network import clustering, scenario
from service.network.model import NetworkModel

# Up to this many channel entries, 17 GB of them, each UE's part of a pilot has its own stream.
_MOST_PILOT_PARTS = 2**30


class BatchHeader(TypedDict):
    """The fields of a Batch that say what it is about."""

    network_id: str
    version: str


class Assignments:
    """The network without the APs in `excluded`.

    An AP's version is a digest of all that it is told, so it changes exactly when its inputs do.
    """

    def __init__(
        self, network: NetworkModel, excluded: Sequence[int] = (), hold_out: HoldOut = "none"
    ) -> None:
        """With `hold_out`, this is the network's trial version."""
        self.network, self.excluded, self.hold_out = network, sorted(excluded), hold_out
        self._id = network.id if hold_out == "none" else network.id + TRIAL
        self.serving = clustering.serving_without(network, excluded)
        if excluded:
            clustering.require_served(network, self.serving, excluded)
        self.served: dict[int, Indices] = {
            ap: self.serving[ap].nonzero()[0] for ap in network.awake(excluded).tolist()
        }

    @cached_property
    def versions(self) -> dict[int, str]:
        common = _digest(b"", self._common)
        return {ap: _digest(common, self._links(ap)).hex() for ap in self.served}

    def are_of(self, network: NetworkModel, excluded: Sequence[int]) -> bool:
        return network is self.network and sorted(excluded) == self.excluded

    def header(self, aps: Sequence[int]) -> BatchHeader:
        version = joint_version(self.versions[ap] for ap in aps)
        return {"network_id": self._id, "version": version}

    def message(self, aps: Sequence[int], changed: Sequence[int]) -> Assignment:
        """Has an agent host `aps`, of which it holds all but `changed` already."""
        items = [
            self._links(ap).model_copy(update={"version": self.versions[ap]}) for ap in changed
        ]
        kept = sorted(set(aps) - set(changed))
        return self._common.model_copy(update={"aps": items, "keep": kept, **self.header(aps)})

    def whole(self) -> Assignment:
        return self.message(list(self.served), list(self.served))

    @cached_property
    def _common(self) -> Assignment:
        network, settings = self.network, self.network.settings
        pilots = None
        if settings.pilots and network.pilot_index is not None:
            energy_mw = settings.pilots * from_db(settings.pilot_power_dbm)
            pilots = Pilots(
                index=network.pilot_index, energy_mw=energy_mw, summed=_sums_pilots(network)
            )
        return Assignment(
            network_id=self._id,
            version=joint_version([]),
            seed=settings.seed,
            samples=0 if settings.exact else settings.samples,
            ue_ids=network.ue_ids,
            ue_keys=network.ue_keys,
            angular_spread_rad=_radians(settings.angular_spread_deg),
            elevation_spread_rad=_radians(settings.elevation_spread_deg),
            pilots=pilots,
            hold_out=self.hold_out,
            aps=[],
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
        if settings.elevation_spread_deg is not None:
            links["elevation_rad"] = scenario.elevations_rad(network, ap)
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


def _radians(degrees: float | None) -> float | None:
    return None if degrees is None else math.radians(degrees)


def _sums_pilots(network: NetworkModel) -> bool:
    """Every UE on a pilot reaches every AP that uses it, so the parts grow with L·K."""
    pilot, entries = network.pilot_index, network.antennas * network.settings.samples
    assert pilot is not None
    if entries.sum() * len(pilot) <= _MOST_PILOT_PARTS:
        return False
    sharing = np.bincount(pilot)
    heard = [sharing[np.unique(pilot[served])].sum() for served in network.serving]
    return bool(entries @ heard > _MOST_PILOT_PARTS)


def _digest(prefix: bytes, message: object) -> bytes:
    return hashlib.blake2b(prefix + codec.encode(message), digest_size=8).digest()
