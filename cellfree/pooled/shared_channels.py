"""The channels of all APs in one place. This works only in the process that hosts them all."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ap_agent.channels.local_csi import Blocks, LocalCsi
from ap_agent.hosting.agent import Agent
from ap_agent.hosting.user_plane import error_powers
from cellfree.pooled.cluster import Cluster, Moments, coupling_of
from cellfree.pooled.own_function import OwnFunction
from cellfree_base.arrays import Complexes, Indices
from fronthaul.messages import Assignment
from service.beamforming.coupling import Coupling
from service.beamforming.design import Effective, Span
from service.network import memory

BYTES_PER_ENTRY = 16
# The most complex numbers that a replay holds at once, in channels and in effective channels.
_CHANNEL_ENTRIES, _EFFECTIVE_ENTRIES = 2**22, 2**20

Combiners = Callable[[Sequence[LocalCsi]], list[Complexes]]
"""From all APs' estimates in B joint samples to each AP's v_lk, (B, N, served)."""


class SharedChannels:
    """APs are numbered by their position in the fleet.

    each: maps a function over a sequence, on all cores.
    function: the user's combiner, if the run has one. drop: names the channels in its errors.
    """

    def __init__(
        self,
        agent: Agent,
        network: Assignment,
        max_memory_gb: float,
        function: OwnFunction | None = None,
    ) -> None:
        self.function = function
        self.drop = "the data" if network.aps[0].digest else f"the drop with seed {network.seed}"
        self.each, self.ues = agent.each, len(network.ue_ids)
        self.ap_indices = [ap.ap for ap in network.aps]
        self.served = [ap.served for ap in network.aps]
        self.sources = [agent.source(network, ap) for ap in network.aps]
        self.training = self.each(lambda source: source.training(), self.sources)
        self.clusters = self._distinct_clusters()
        self._max_memory_gb = max_memory_gb

    @property
    def aps(self) -> range:
        return range(len(self.sources))

    @property
    def training_bytes(self) -> int:
        return self.bytes_at(self.aps)

    def bytes_at(self, aps: Iterable[int]) -> int:
        return (
            sum(self.entries_at([ap]) * len(self.training[ap].columns) for ap in aps)
            * BYTES_PER_ENTRY
        )

    def entries_at(self, aps: Iterable[int]) -> int:
        """How many complex numbers these APs need to send their estimates of one block."""
        return sum(self.training[ap].antennas * self.training[ap].model.columns for ap in aps)

    def cooperating(self) -> set[int]:
        """The APs that serve some UE together with another AP."""
        return {ap for cluster in self.clusters if len(cluster.aps) > 1 for ap in cluster.aps}

    def places(self, ap: int, cluster: Cluster) -> Indices:
        """The positions of the cluster's UEs among those that the AP serves."""
        return np.searchsorted(self.served[ap], cluster.ues)

    def fresh(self, samples: int) -> list[LocalCsi]:
        return self.each(lambda source: source.fresh(samples), self.sources)

    def coupling(self, parts: Iterable[Moments]) -> Coupling:
        return coupling_of(parts, len(self.aps), self.ues)

    def by_ap(
        self, csi: Sequence[LocalCsi], combiners: Callable[[int], Sequence[Complexes]]
    ) -> list[Complexes]:
        """Regroup v_lk by AP, as (B, N, served).

        combiners: for a cluster's index, v_lk at each of its APs, (B, N, cluster's UEs).
        """
        v: list[Complexes] = [
            np.empty((len(own.columns), own.antennas, len(served)), np.complex128)
            for own, served in zip(csi, self.served, strict=True)
        ]
        found = self.each(combiners, range(len(self.clusters)))
        for cluster, parts in zip(self.clusters, found, strict=True):
            for ap, part in zip(cluster.aps, parts, strict=True):
                v[ap][:, :, self.places(ap, cluster)] = part
        return v

    def effective(self, combiners: Combiners, span: Span) -> Iterator[Effective]:
        """Yield h_jᴴ v_k and ‖v_k‖² on the joint samples of `span`, one chunk at a time."""
        antennas = sum(csi.antennas for csi in self.training)
        batch = max(_CHANNEL_ENTRIES // (antennas * self.ues), 1)
        chunk = max(_EFFECTIVE_ENTRIES // self.ues**2, 1)
        for first in range(0, span.size, batch):
            count = min(batch, span.size - first)
            blocks = [source.joint(span.samples, first, count) for source in self.sources]
            v = combiners([own.csi for own in blocks])
            for start in range(0, count, chunk):
                yield self._summed(blocks, v, slice(start, min(start + chunk, count)))

    def require_room(self, size_bytes: float) -> None:
        """Check that this much fits in memory beside the training samples and two couplings."""
        held = self.training_bytes + BYTES_PER_ENTRY * self.ues**2
        memory.require_room(held + size_bytes, self._max_memory_gb)

    def _summed(self, blocks: list[Blocks], v: list[Complexes], some: slice) -> Effective:
        shape = (some.stop - some.start, self.ues, self.ues)
        gain, norm = np.zeros(shape, np.complex128), np.zeros(shape[:2])
        error = np.zeros(shape) if any(own.error_cov is not None for own in blocks) else None
        for served, own, combiner in zip(self.served, blocks, v, strict=True):
            gain[:, served] += combiner[some].swapaxes(1, 2) @ own.channels[some].conj()
            norm[:, served] += (np.abs(combiner[some]) ** 2).sum(axis=1)
            if error is not None and own.error_cov is not None:
                error[:, served] += error_powers(combiner[some], own.error_cov)
        return Effective(gain, norm, error)

    def _distinct_clusters(self) -> list[Cluster]:
        aps_of: list[list[int]] = [[] for _ in range(self.ues)]
        for ap, served in enumerate(self.served):
            for ue in served.tolist():
                aps_of[ue].append(ap)
        members = defaultdict(list)
        for ue, aps in enumerate(aps_of):
            members[tuple(aps)].append(ue)
        known = [csi.known for csi in self.training]
        return [
            Cluster(aps, np.array(ues), np.unique(np.hstack([ues, *(known[ap] for ap in aps)])))
            for aps, ues in members.items()
        ]
