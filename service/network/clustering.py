"""Which APs serve which UE, and which pilot each UE sends. `serving` is an (L, K) mask."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db
from service.network import ap_load
from service.network.model import NetworkModel
from service.network.scenario import blocks
from service.schema.ap_reference import ap_indices
from service.schema.network_settings import NetworkSettings

DEFAULT_CLUSTER_SIZE = 4


def strongest(gain: Reals, size: int) -> Flags:
    """Each UE's `size` strongest APs. Ties go to the lower index."""
    aps, ues = gain.shape
    serving = np.ones(gain.shape, bool)
    for columns in blocks(ues, aps) if size < aps else ():
        block = gain[:, columns].copy()
        least = np.partition(block, aps - size, axis=0)[aps - size]
        chosen = block >= least
        if np.count_nonzero(chosen) > size * len(least):
            ties = block == least
            chosen &= ~ties | (ties.cumsum(axis=0) <= size - (block > least).sum(axis=0))
        serving[:, columns] = chosen
    return serving


def best_aps(gain: Reals) -> Indices:
    """Each UE's strongest AP. In blocks, because argmax copies what it scans down the columns."""
    return np.concatenate([gain[:, ues].copy().argmax(axis=0) for ues in blocks(*gain.T.shape)])


def _by_strength(settings: NetworkSettings, gain: Reals, _: Indices | None) -> Flags:
    """The strongest APs, or those within the threshold of the best; with both, those in both."""
    if settings.cluster_threshold_db is None:
        return strongest(gain, settings.cluster_size or DEFAULT_CLUSTER_SIZE)
    serving: Flags = gain >= gain.max(axis=0) * from_db(-settings.cluster_threshold_db)
    return serving & strongest(gain, settings.cluster_size) if settings.cluster_size else serving


def _by_pilot(_: NetworkSettings, gain: Reals, pilot_index: Indices | None) -> Flags:
    """Each UE's strongest AP serves it, and each AP serves its strongest UE on each pilot."""
    assert pilot_index is not None
    serving, aps = np.zeros(gain.shape, bool), np.arange(len(gain))
    for pilot in np.unique(pilot_index):
        senders = np.flatnonzero(pilot_index == pilot)
        ues = senders[gain[:, senders].argmax(axis=1)]
        serving[aps, ues] = gain[aps, ues] > 0
    serving[best_aps(gain), np.arange(gain.shape[1])] = True
    return serving


class ClusterRule(NamedTuple):
    """sized: it takes cluster_size and cluster_threshold_db."""

    choose: Callable[[NetworkSettings, Reals, Indices | None], Flags]
    sized: bool = False
    needs_pilots: bool = False


CLUSTER_RULES = {
    "strongest": ClusterRule(_by_strength, sized=True),
    "dcc": ClusterRule(_by_pilot, needs_pilots=True),
    "all": ClusterRule(lambda _, gain, __: np.ones(gain.shape, bool)),
}


def by_rule(
    settings: NetworkSettings,
    gain: Reals,
    pilot_index: Indices | None = None,
    off: Sequence[int] = (),
    given: Flags | None = None,
) -> Flags:
    """The clusters of `cluster_rule`, within `max_ues_per_ap`. A UE that finds no room gets no AP.

    off: the APs that serve no one.
    given: (L, K), clusters that stand in place of the rule's. Such a cluster only shrinks, and a
        UE with none of it left, or with an empty column, goes by the rule.
    """
    if len(off):
        on, serving = np.delete(np.arange(len(gain)), list(off)), np.zeros(gain.shape, bool)
        if len(on):
            own = None if given is None else given[on]
            serving[on] = by_rule(settings, gain[on], pilot_index, given=own)
        return serving
    serving, pinned = CLUSTER_RULES[settings.cluster_rule].choose(settings, gain, pilot_index), None
    if given is not None:
        pinned = np.asarray((given & (gain > 0)).any(axis=0))
        serving = np.where(pinned, given, serving)
    if settings.max_ues_per_ap:
        return ap_load.limited(gain, serving, settings.max_ues_per_ap, pinned)
    return serving


def clustered(network: NetworkModel, lost: Sequence[int] = ()) -> Flags:
    """The network's clusters, made again from its gains and pilots on the APs that are on."""
    off = [*network.sleeping_aps, *lost]
    given = network.serving & network.pinned if network.pinned.any() else None
    serving = by_rule(network.settings, network.gain, network.pilot_index, off, given)
    if given is not None and not lost:
        # The rule does not stand in for a given cluster whose APs are there but hear nothing.
        unheard = silent(network.gain, given)
        unheard = unheard[network.pinned[unheard]]
        serving[:, unheard] = given[:, unheard]
        serving[off] = False
    return serving


def serving_without(network: NetworkModel, lost: Sequence[int]) -> Flags:
    return clustered(network, lost) if len(lost) else network.serving


def from_lists(
    clusters: Sequence[Sequence[int | str]], ap_names: Sequence[str], ue_ids: Sequence[str]
) -> Flags:
    aps = len(ap_names)
    serving = np.zeros((aps, len(clusters)), bool)
    for ue, cluster in enumerate(clusters):
        if any(isinstance(ap, str) for ap in cluster):
            cluster = ap_indices(f"the cluster of UE {ue_ids[ue]}", cluster, ap_names)
        if not all(0 <= int(ap) < aps for ap in cluster):
            raise InvalidInput(f"the cluster of UE {ue_ids[ue]} names an AP outside 0 to {aps - 1}")
        serving[np.array(cluster, np.int64), ue] = True
    return serving


def as_lists(serving: Flags) -> list[list[int]]:
    aps, ues = np.divmod(np.flatnonzero(serving), serving.shape[1])
    listed = aps[np.argsort(ues, kind="stable")].tolist()
    ends = np.bincount(ues, minlength=serving.shape[1]).cumsum().tolist()
    return [listed[start:end] for start, end in pairwise([0, *ends])]


def silent(gain: Reals, serving: Flags) -> Indices:
    """The UEs that reach none of their APs."""
    heard = np.zeros(gain.shape[1], bool)
    for aps in blocks(*gain.shape):
        heard |= (serving[aps] & (gain[aps] > 0)).any(axis=0)
    return np.flatnonzero(~heard)


def require_served(
    network: NetworkModel, serving: Flags, lost: Sequence[int] = (), but: Sequence[str] = ()
) -> None:
    """The max-min problem has no positive solution if a UE reaches none of its APs.

    but: the ids of UEs that may do so.
    """
    ues = [ue for ue in silent(network.gain, serving).tolist() if network.ue_ids[ue] not in but]
    if not ues:
        return
    awake, limit = network.awake(lost), network.settings.max_ues_per_ap
    first, count = network.ue_ids[ues[0]], len(network.ue_ids)
    if limit and count > limit * len(awake):
        raise InvalidInput(
            f"max_ues_per_ap {limit} cannot be met: {len(awake)} APs that are on may serve "
            f"{limit * len(awake)} UEs in all, and there are {count}"
        )
    if limit and network.gain[awake, ues[0]].any() and not serving[:, ues[0]].any():
        raise InvalidInput(
            f"max_ues_per_ap {limit} cannot be met: every AP that could serve UE {first} is "
            "needed by UEs that have no other"
        )
    if not network.gain[awake, ues[0]].any() and network.gain[network.sleeping_aps, ues[0]].any():
        raise InvalidInput(f"UE {first} has a channel only to sleeping_aps. Wake one of them")
    raise no_channel([network.ue_ids[ue] for ue in ues])


def no_channel(ue_ids: Sequence[str]) -> InvalidInput:
    others = f" (nor do {len(ue_ids) - 1} other UEs)" if len(ue_ids) > 1 else ""
    return InvalidInput(f"UE {ue_ids[0]} has no channel to any AP that serves it{others}")


def assign_pilots(gain: Reals, pilots: int, assigned: Indices) -> Indices:
    """Extend `assigned`: each new UE takes the pilot with the least gain at its strongest AP."""
    index = np.concatenate([assigned, np.zeros(gain.shape[1] - len(assigned), np.int64)])
    if len(assigned) < len(index):
        for ue, ap in enumerate(best_aps(gain[:, len(assigned) :]).tolist(), len(assigned)):
            index[ue] = np.bincount(index[:ue], gain[ap, :ue], pilots).argmin()
    return index
