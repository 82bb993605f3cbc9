"""Which APs serve which UE, and which pilot each UE sends. `serving` is an (L, K) mask."""

from collections.abc import Sequence

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db
from service.network.model import NetworkModel
from service.schema.network_settings import NetworkSettings

DEFAULT_CLUSTER_SIZE = 4


def strongest(gain: Reals, size: int) -> Flags:
    """Each UE's `size` strongest APs. Ties go to the lower index."""
    serving = np.zeros(gain.shape, bool)
    np.put_along_axis(serving, np.argsort(-gain, axis=0, kind="stable")[:size], True, axis=0)
    return serving


def by_rule(settings: NetworkSettings, gain: Reals) -> Flags:
    """The strongest APs, or those within the threshold of the best; with both, those in both."""
    if settings.cluster_threshold_db is None:
        return strongest(gain, settings.cluster_size or DEFAULT_CLUSTER_SIZE)
    serving: Flags = gain >= gain.max(axis=0) * from_db(-settings.cluster_threshold_db)
    return serving & strongest(gain, settings.cluster_size) if settings.cluster_size else serving


def from_lists(clusters: Sequence[Sequence[int]], aps: int, ue_ids: Sequence[str]) -> Flags:
    serving = np.zeros((aps, len(clusters)), bool)
    for ue, cluster in enumerate(clusters):
        if not all(0 <= ap < aps for ap in cluster):
            raise InvalidInput(f"the cluster of UE {ue_ids[ue]} names an AP outside 0 to {aps - 1}")
        serving[list(cluster), ue] = True
    return serving


def as_lists(serving: Flags) -> list[list[int]]:
    return [np.flatnonzero(column).tolist() for column in serving.T]


def without_aps(
    settings: NetworkSettings, gain: Reals, serving: Flags, pinned: Flags, lost: Sequence[int]
) -> Flags:
    """Cluster again on the other APs. A given cluster only shrinks, unless none of it is left."""
    kept = np.setdiff1d(np.arange(len(gain)), lost)
    keeps_own = pinned & (serving[kept] & (gain[kept] > 0)).any(axis=0)
    result = np.zeros_like(serving)
    if len(kept):
        result[kept] = np.where(keeps_own, serving[kept], by_rule(settings, gain[kept]))
    return result


def serving_without(network: NetworkModel, lost: Sequence[int]) -> Flags:
    if not lost:
        return network.serving
    return without_aps(network.settings, network.gain, network.serving, network.pinned, lost)


def silent(gain: Reals, serving: Flags) -> Indices:
    """The UEs that reach none of their APs."""
    return np.flatnonzero(~(serving & (gain > 0)).any(axis=0))


def require_channels(gain: Reals, serving: Flags, ue_ids: Sequence[str]) -> None:
    """The max-min problem has no positive solution if a UE reaches none of its APs."""
    if len(ues := silent(gain, serving)):
        raise no_channel([ue_ids[ue] for ue in ues.tolist()])


def no_channel(ue_ids: Sequence[str]) -> InvalidInput:
    others = f" (nor do {len(ue_ids) - 1} other UEs)" if len(ue_ids) > 1 else ""
    return InvalidInput(f"UE {ue_ids[0]} has no channel to any AP that serves it{others}")


def assign_pilots(gain: Reals, pilots: int, assigned: Indices) -> Indices:
    """Extend `assigned`: each new UE takes the pilot with the least gain at its strongest AP."""
    index = np.concatenate([assigned, np.zeros(gain.shape[1] - len(assigned), np.int64)])
    for ue in range(len(assigned), len(index)):
        heard = gain[gain[:, ue].argmax(), :ue]
        index[ue] = np.bincount(index[:ue], heard, minlength=pilots).argmin()
    return index
