"""Index structures that a solve uses in every round, worked out once from the APs' profiles."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals
from fronthaul.basis import EstimateModel
from fronthaul.messages import ApProfile


class Ragged(NamedTuple):
    """Lists of indices, end to end: list i is values[starts[i] : starts[i + 1]]."""

    starts: Indices
    values: Indices

    @classmethod
    def of(cls, lists: Sequence[Indices | Sequence[int]]) -> "Ragged":
        return cls(
            np.cumsum([0, *map(len, lists)]),
            np.concatenate([np.asarray(part, np.int64) for part in lists]),
        )

    def lists(self) -> list[Indices]:
        return [self.values[first:last] for first, last in pairwise(self.starts.tolist())]

    def picked(self, lists: Indices) -> tuple[Indices, Indices]:
        """The values of these lists, and for each value the place in `lists` that it is from."""
        counts = np.diff(self.starts)[lists]
        place = np.repeat(np.arange(len(lists)), counts)
        shift = self.starts[lists] - (np.cumsum(counts) - counts)
        return self.values[np.arange(len(place)) + shift[place]], place


class LinkIndex:
    """APs are numbered by their place in `profiles`.

    A *link* is an AP with a UE that it serves. A UE is *near* a cluster if the cluster serves it,
    or one of its APs has a column for it alone. `pairs` is None unless G is sparse.
    """

    # Set where APs draw their columns at unit gain. Per AP, it is the √γ of each column.
    column_scales: Sequence[Reals] | None = None

    def __init__(self, profiles: Sequence[ApProfile], served: Sequence[Indices]) -> None:
        self.profiles, self.served = profiles, served
        self.aps = [profile.ap for profile in profiles]
        self.models = [EstimateModel.of(profile) for profile in profiles]
        self.known = [model.known for model in self.models]
        self.sizes: Indices = np.array([model.size for model in self.models])
        self.ues = len(profiles[0].covariance)
        self.scalar_cov: Reals = np.zeros((len(profiles), self.ues))
        for row, profile in zip(self.scalar_cov, profiles, strict=True):
            if not profile.has_matrices:
                row[:] = profile.covariance[:, 0]
        self.has_mixing = any(model.mixed for model in self.models)
        self.has_matrices = any(profile.has_matrices for profile in profiles)
        self.has_spread = all(profile.has_spread for profile in profiles)

        self.own, self.links = Ragged.of([m.own for m in self.models]), Ragged.of(served)
        self.link_ap = np.repeat(np.arange(len(served)), np.diff(self.links.starts))
        self._group_clusters()
        self.pairs = None if self.has_mixing or self.has_matrices else self._pairs()

    def unheard(self) -> Indices:
        """The UEs of which no serving AP has an estimate."""
        knows = np.zeros((len(self.aps), self.ues), bool)
        for row, known in zip(knows, self.known, strict=True):
            row[known] = True
        heard = np.zeros(self.ues, bool)
        heard[self.links.values[knows[self.link_ap, self.links.values]]] = True
        return np.flatnonzero(~heard)

    def _pairs(self) -> "Pairs":
        starts, counts = self.links.starts, np.diff(self.links.starts)
        # Reports are (column, served UE) matrices.
        row_ap = np.repeat(np.arange(len(self.aps)), np.diff(self.own.starts))
        link, row = Ragged(starts, np.arange(counts.sum())).picked(row_ap)
        keys = self.links.values[link] * self.ues + self.own.values[row]
        keys, pair = np.unique(keys, return_inverse=True)
        k, j = np.divmod(keys, self.ues)
        return Pairs(k, j, np.searchsorted(k, np.arange(self.ues + 1)), k == j, pair, link)

    @cached_property
    def earlier_neighbours(self) -> list[set[int]]:
        """For each AP, those before it with which it shares a UE."""
        neighbours: list[set[int]] = [set() for _ in self.aps]
        for members in self.cluster_aps.lists():
            aps = members.tolist()
            for place, ap in enumerate(aps):
                neighbours[ap].update(aps[:place])
        return neighbours

    def _group_clusters(self) -> None:
        clusters: list[list[int]] = [[] for _ in range(self.ues)]
        for ap, ue in zip(self.link_ap.tolist(), self.links.values.tolist(), strict=True):
            clusters[ue].append(ap)
        members = defaultdict(list)
        for ue, cluster in enumerate(clusters):
            members[tuple(cluster)].append(ue)
        self.cluster_aps = Ragged.of(list(members))
        self.cluster_ues = Ragged.of(list(members.values()))
        numbers = np.arange(len(members) + 1) * self.ues
        own, place = self.own.picked(self.cluster_aps.values)
        by_ap = np.repeat(numbers[:-1], np.diff(self.cluster_aps.starts))[place] + own
        by_ue = np.repeat(numbers[:-1], np.diff(self.cluster_ues.starts)) + self.cluster_ues.values
        keys = np.sort(np.concatenate([by_ap, by_ue]))
        keys = keys[np.diff(keys, prepend=-1) > 0]
        self.near = Ragged(np.searchsorted(keys, numbers), keys % self.ues)


class Pairs(NamedTuple):
    """The entries G_jk for which an AP of k's cluster has a column of j, sorted by k.

    starts: where each k begins. is_own: j = k.
    entry_pair, entry_link: for each entry of the APs' reported matrices, end to end.
    """

    k: Indices
    j: Indices
    starts: Indices
    is_own: Flags
    entry_pair: Indices
    entry_link: Indices
