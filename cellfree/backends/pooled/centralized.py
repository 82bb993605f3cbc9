"""Centralized MMSE, the upper bound. It pools channel realizations, so it runs in one process.

Each distinct cluster becomes one AP that has all of its members' antennas and knowledge. Team MMSE
on one AP is plain MMSE, so the usual solver does the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ap_agent.channels.local_csi import LocalCsi
from ap_agent.mmse.local_stage import LocalStage
from cellfree.backends.pooled.shared_channels import BYTES_PER_ENTRY, SharedChannels
from fronthaul import limits
from fronthaul.arrays import Complexes, Indices
from fronthaul.errors import InvalidInput
from fronthaul.messages import ApMoments, ApStatistics, StageKind
from service.beamforming.design import Design, Point
from service.beamforming.distributed import team_design
from service.beamforming.inputs import ap_beamformers, ap_powers
from service.beamforming.link_index import LinkIndex
from service.control.plan import Pooled
from service.schema.requests import RunSettings


def centralized(channels: SharedChannels, settings: RunSettings) -> Pooled:
    fleet = ClusterFleet(channels)

    def design_at(point: Point) -> Design:
        return replace(team_design(fleet, point, settings.algorithm == "newton"), stages=None)

    return Pooled(design_at, channels.training_bytes)


class ClusterFleet:
    """A fleet with one AP for each distinct cluster."""

    def __init__(self, channels: SharedChannels) -> None:
        self._channels = channels
        self._pools, self._served = zip(*channels.clusters().items(), strict=True)
        training = channels.training
        channels.require_room(sum(_bytes([training[ap] for ap in aps]) for aps in self._pools))
        self._stages = channels.each(
            lambda at: self._stage(at, training.__getitem__), range(len(self._pools))
        )
        self.index = LinkIndex([stage.profile for stage in self._stages], self._served)

    def statistics(self, point: Point, spread: bool) -> list[ApStatistics]:
        items = list(ap_powers(self.index, point).values())
        return self._channels.each(lambda ap: self._stages[ap.ap].statistics(ap, spread), items)

    def moments(
        self,
        point: Point,
        c: Sequence[Complexes],
        kind: StageKind,
        fresh_samples: int | None = None,
    ) -> list[ApMoments]:
        def stage(at: int) -> LocalStage:
            if fresh_samples is None:
                return self._stages[at]
            return self._stage(at, lambda ap: self._channels.sources[ap].fresh(fresh_samples))

        items = list(ap_beamformers(self.index, point, c).values())
        return self._channels.each(lambda ap: stage(ap.ap).moments(ap, kind), items)

    def _stage(self, at: int, csi_of: Callable[[int], LocalCsi]) -> LocalStage:
        return LocalStage(at, pool([csi_of(ap) for ap in self._pools[at]]))


def pool(members: Sequence[LocalCsi]) -> LocalCsi:
    """The members' antennas stacked. Their errors are independent, so C is block diagonal.

    Sample s of every member is one joint realization. A member with fewer samples repeats them.
    """
    fading, samples = _fading(members), np.arange(_samples(members))
    ues, antennas = len(members[0].scalar_cov), sum(len(csi.means) for csi in members)
    means = np.zeros((antennas, ues), np.complex128)
    estimates = np.empty((len(samples), antennas, len(fading)), np.complex128)
    error_cov = np.zeros((ues, antennas, antennas), np.complex128)
    first = 0
    for csi in members:
        rows = slice(first, first := first + len(csi.means))
        means[rows, csi.constant] = csi.means
        estimates[:, rows] = means[rows, fading]
        own = csi.estimates.take(samples, axis=0, mode="wrap")
        estimates[:, rows, np.searchsorted(fading, csi.fading)] = own
        error_cov[:, rows, rows] = csi.dense_error_cov()
    return LocalCsi.of(fading, estimates, means, error_cov)


def _fading(members: Sequence[LocalCsi]) -> Indices:
    return np.unique(np.concatenate([csi.fading for csi in members]))


def _samples(members: Sequence[LocalCsi]) -> int:
    return max(len(csi.estimates) for csi in members)


def _bytes(members: Sequence[LocalCsi]) -> int:
    antennas = sum(len(csi.means) for csi in members)
    if antennas > limits.MAX_ANTENNAS:
        raise InvalidInput(
            f"centralized-mmse pools at most {limits.MAX_ANTENNAS} antennas, but a cluster has "
            f"{antennas}. Use smaller clusters"
        )
    columns = _samples(members) * len(_fading(members))
    return BYTES_PER_ENTRY * antennas * (columns + antennas * len(members[0].scalar_cov))
