"""Index structures that a solve uses in every round, worked out once from the APs' profiles."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fronthaul.arrays import Flags, Indices, Reals
from fronthaul.messages import ApProfile


class Ragged(NamedTuple):
    """Lists of indices, end to end: list i is values[starts[i] : starts[i + 1]]."""

    starts: Indices
    values: Indices

    @classmethod
    def of(cls, lists: Sequence[Indices | Sequence[int]]) -> "Ragged":
        starts = np.cumsum([0, *map(len, lists)])
        return cls(starts, np.concatenate([np.asarray(part, np.int64) for part in lists]))

    def lists(self) -> list[Indices]:
        return np.split(self.values, self.starts[1:-1])


class LinkIndex:
    """APs are numbered by their place in `profiles`.

    A *link* is an AP with a UE that it serves. A *pair* is a UE k with a UE j that an AP of k's
    cluster tracks: one stored entry of the sparse part of G.
    """

    def __init__(self, profiles: Sequence[ApProfile], served: Sequence[Indices]) -> None:
        self.profiles, self.served = profiles, served
        self.aps = [profile.ap for profile in profiles]
        self.tracked = [profile.tracked for profile in profiles]
        self.known = [profile.tracked[: profile.known] for profile in profiles]
        self.scalar_cov: Reals = np.array([profile.scalar_cov for profile in profiles])
        self.ues = self.scalar_cov.shape[1]
        self.has_spread = all(p.fading == p.known and not p.has_matrices for p in profiles)

        self.known_lists, self.links = Ragged.of(self.known), Ragged.of(served)
        self.link_ap = np.repeat(np.arange(len(served)), np.diff(self.links.starts))
        self._group_clusters()
        self._index_pairs()

    def unheard(self) -> Indices:
        """The UEs of which no serving AP has an estimate."""
        heard = np.zeros(self.ues, bool)
        heard[self.pair_k[self.mean_pair[self.mean_is_own]]] = True
        return np.flatnonzero(~heard)

    def _group_clusters(self) -> None:
        clusters: list[list[int]] = [[] for _ in range(self.ues)]
        for ap, ue in zip(self.link_ap.tolist(), self.links.values.tolist(), strict=True):
            clusters[ue].append(ap)
        members = defaultdict(list)
        for ue, cluster in enumerate(clusters):
            members[tuple(cluster)].append(ue)
        self.cluster_aps = Ragged.of(list(members))
        self.cluster_ues = Ragged.of(list(members.values()))

    def _index_pairs(self) -> None:
        """For each entry of the APs' variance and mean matrices, end to end: its pair and link."""
        keys, links, in_mean = [], [], []
        for first, profile, served in zip(
            self.links.starts, self.profiles, self.served, strict=False
        ):
            rows = len(profile.tracked)
            keys.append((served * self.ues + profile.tracked[:, None]).ravel())
            links.append(np.tile(first + np.arange(len(served)), rows))
            in_mean.append(np.repeat(np.arange(rows) < profile.known, len(served)))
        pairs, self.variance_pair = np.unique(np.concatenate(keys), return_inverse=True)
        self.pair_k, self.pair_j = np.divmod(pairs, self.ues)
        self.pair_starts = np.searchsorted(self.pair_k, np.arange(self.ues + 1))
        self.pair_is_own: Flags = self.pair_k == self.pair_j
        has_mean = np.concatenate(in_mean)
        self.variance_link = np.concatenate(links)
        self.mean_pair, self.mean_link = self.variance_pair[has_mean], self.variance_link[has_mean]
        self.mean_is_own = self.pair_is_own[self.mean_pair]
